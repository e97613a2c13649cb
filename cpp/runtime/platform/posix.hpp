// What posix.cpp, which Linux and macOS share, leaves to each of them.
#pragma once

#include <pthread.h>

#include "runtime/platform.hpp"

namespace lagfactor::platform {

// Called by the thread that started it, so that foreign_threads_running() knows it from the first.
void mark_own_thread(pthread_t thread);

}  // namespace lagfactor::platform
