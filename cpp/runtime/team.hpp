// One team of threads serves a whole call into the core. The calling thread runs the algorithm and posts
// loops; the others take tasks from them. It never waits for a thread that has taken no task, so a core
// held by another library's spinning pool slows a fit but cannot stall it.
#pragma once

#include <cstddef>
#include <functional>

#include "runtime/thread_count.hpp"

namespace lagfactor {

using Index = std::ptrdiff_t;

// Runs body on this thread with threads - 1 helpers. poll, if any, is called on this thread about twenty
// times a second, and throws to cancel the work.
//
// A negative count marks a job of a few milliseconds. If another pool's threads are spinning, a helper would
// lose its core for longer than that, so this thread does all the tasks. They are cut the same way, and the
// result is the same to the bit.
void with_team(int threads, void (*poll)(), const std::function<void()>& body);

// The threads that parallel_for would use here: 1 inside a task.
int team_size();

// Calls task(0), ..., task(count - 1) and rethrows the first exception. Thread t starts on the t-th
// stretch of tasks, so repeated loops find their data in the same cache.
void parallel_for(Index count, const std::function<void(Index)>& task);

// Throws if the work was cancelled. parallel_for calls it between tasks.
void check_interrupt();

// Has the thread that called into the core run an errand, such as one that needs Python, and waits for that.
// Several helpers may ask for the same errand, so it must bear repeating.
void ask_lead(void (*errand)());

}  // namespace lagfactor
