#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <string>

#include "runtime/platform/posix.hpp"

namespace lagfactor::platform {

void prefer_huge_pages(void* block, std::size_t bytes) { madvise(block, bytes, MADV_HUGEPAGE); }

int processor_count() {
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1, static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN)));
}

void allow_processors(const std::vector<int>& processors) {
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  for (int processor : processors) CPU_SET(processor, &allowed);
  if (CPU_COUNT(&allowed) > 0) sched_setaffinity(0, sizeof allowed, &allowed);
}

int current_processor() { return sched_getcpu(); }

void leave_processor(int processor) {
  cpu_set_t allowed;
  if (processor < 0 || processor != sched_getcpu() || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
    return;
  cpu_set_t others = allowed;
  CPU_CLR(processor, &others);
  if (sched_setaffinity(0, sizeof others, &others) == 0) sched_setaffinity(0, sizeof allowed, &allowed);
}

void mark_own_thread(pthread_t thread) { pthread_setname_np(thread, "lagfactor"); }

bool foreign_threads_running() {
  DIR* tasks = opendir("/proc/self/task");
  if (!tasks) return false;
  const auto self = syscall(SYS_gettid);
  bool running = false;
  for (int seen = 0; !running && seen < 10; ++seen) {
    const dirent* task = readdir(tasks);
    if (!task) break;
    if (task->d_name[0] == '.' || std::atol(task->d_name) == self) continue;
    const int file =
        openat(dirfd(tasks), (std::string(task->d_name) + "/stat").c_str(), O_RDONLY | O_CLOEXEC);
    if (file < 0) continue;
    char line[64] = {};  // id (name) state ...
    running = read(file, line, sizeof line - 1) > 0 && std::strstr(line, ") R") &&
              !std::strstr(line, "(lagfactor)");
    close(file);
  }
  closedir(tasks);
  return running;
}

bool request_amx_tiles() {
#ifdef __x86_64__
  constexpr unsigned kRequestPermission = 0x1023, kTileData = 18;
  return syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
#else
  return false;
#endif
}

}  // namespace lagfactor::platform
