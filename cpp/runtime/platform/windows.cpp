#define WIN32_LEAN_AND_MEAN
#include <malloc.h>
#include <process.h>
#include <windows.h>

#include <new>
#include <utility>

#include "runtime/platform.hpp"

namespace lagfactor::platform {
namespace {

unsigned __stdcall run_body(void* body) {
  (*static_cast<std::function<void()>*>(body))();
  delete static_cast<std::function<void()>*>(body);
  return 0;
}

}  // namespace

void* allocate_aligned(std::size_t bytes, std::size_t alignment) {
  // Windows pays for an alignment with as much memory again, and has no huge pages to give for it.
  constexpr std::size_t kPage = 4096;
  return _aligned_malloc(bytes, alignment < kPage ? alignment : kPage);
}

void free_aligned(void* block) { _aligned_free(block); }

std::uint64_t physical_memory() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) ? status.ullTotalPhys : UINT64_MAX;
}

int processor_count() {
  // A mask covers one group of 64 processors. It only counts if the user has narrowed it.
  DWORD_PTR allowed = 0, present = 0;
  if (GetProcessAffinityMask(GetCurrentProcess(), &allowed, &present) && allowed != 0 && allowed != present) {
    return __builtin_popcountll(allowed);
  }
  const DWORD count = GetActiveProcessorCount(ALL_PROCESSOR_GROUPS);
  return count > 0 ? static_cast<int>(count) : 1;
}

bool start_thread(std::function<void()> body) {
  auto* const kept = new (std::nothrow) std::function<void()>(std::move(body));
  if (!kept) return false;
  const auto thread =
      _beginthreadex(nullptr, kStackBytes, run_body, kept, STACK_SIZE_PARAM_IS_A_RESERVATION, nullptr);
  if (thread) {
    CloseHandle(reinterpret_cast<HANDLE>(thread));
  } else {
    delete kept;
  }
  return thread != 0;
}

void nap() {
  // Sleep(1) lasts up to 16 ms, longer than most fits. Finer timers came with Windows 10, version 1803.
  constexpr DWORD kHighResolution = 2;
  const HANDLE timer = CreateWaitableTimerExW(nullptr, nullptr, kHighResolution, TIMER_ALL_ACCESS);
  LARGE_INTEGER due;
  due.QuadPart = -500;  // from now, in tenths of a microsecond
  if (timer && SetWaitableTimer(timer, &due, 0, nullptr, nullptr, FALSE)) {
    WaitForSingleObject(timer, INFINITE);
  } else {
    SwitchToThread();
  }
  if (timer) CloseHandle(timer);
}

void prefer_huge_pages(void*, std::size_t) {}
void allow_processors(const std::vector<int>&) {}

int current_processor() { return -1; }

void leave_processor(int) {}
bool foreign_threads_running() { return false; }
bool call_in_forked_child(void (*)()) { return false; }
bool request_amx_tiles() { return false; }

}  // namespace lagfactor::platform
