// macOS places threads and chooses pages by itself. Nothing here is Apple's own, so it serves the BSDs too.
#include <unistd.h>

#include <algorithm>

#include "runtime/platform/posix.hpp"

namespace lagfactor::platform {

int processor_count() { return std::max(1, static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN))); }

void prefer_huge_pages(void*, std::size_t) {}
void allow_processors(const std::vector<int>&) {}

int current_processor() { return -1; }

void leave_processor(int) {}
void mark_own_thread(pthread_t) {}
bool foreign_threads_running() { return false; }
bool request_amx_tiles() { return false; }

}  // namespace lagfactor::platform
