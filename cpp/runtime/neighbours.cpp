#include "runtime/neighbours.hpp"

#ifdef __linux__
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <string>
#endif

namespace lagfactor {

#ifdef __linux__

void mark_own_thread(std::thread& thread) { pthread_setname_np(thread.native_handle(), "lagfactor"); }

bool foreign_threads_running() {
  DIR* tasks = opendir("/proc/self/task");
  if (!tasks) return false;
  const long self = syscall(SYS_gettid);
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

#else

void mark_own_thread(std::thread&) {}
bool foreign_threads_running() { return false; }

#endif

}  // namespace lagfactor
