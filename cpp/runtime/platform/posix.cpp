#include "runtime/platform/posix.hpp"

#include <signal.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <new>
#include <utility>

namespace lagfactor::platform {
namespace {

void* run_body(void* body) {
  (*static_cast<std::function<void()>*>(body))();
  delete static_cast<std::function<void()>*>(body);
  return nullptr;
}

}  // namespace

void* allocate_aligned(std::size_t bytes, std::size_t alignment) {
  void* block = nullptr;
  return posix_memalign(&block, alignment, bytes) == 0 ? block : nullptr;
}

void free_aligned(void* block) { free(block); }

std::uint64_t physical_memory() {
  return static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
}

bool start_thread(std::function<void()> body) {
  auto* const kept = new (std::nothrow) std::function<void()>(std::move(body));
  if (!kept) return false;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kStackBytes);

  // The thread inherits this mask, so signals go to threads that can act on them. Faults stay its own.
  sigset_t blocked, previous;
  sigfillset(&blocked);
  for (int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigdelset(&blocked, fault);
  pthread_sigmask(SIG_SETMASK, &blocked, &previous);
  pthread_t thread;
  const bool started = pthread_create(&thread, &attributes, run_body, kept) == 0;
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  pthread_attr_destroy(&attributes);

  if (started) {
    mark_own_thread(thread);
    pthread_detach(thread);
  } else {
    delete kept;
  }
  return started;
}

void nap() {
  const timespec length{0, 50'000};
  nanosleep(&length, nullptr);
}

bool call_in_forked_child(void (*call)()) { return pthread_atfork(nullptr, nullptr, call) == 0; }

}  // namespace lagfactor::platform
