// Every call that the core makes to the operating system. platform/ has the versions for Linux, macOS and
// Windows, and no other file includes a header of the system.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace lagfactor::platform {

// alignment is a power of two, at least the size of a pointer. Null if there is no memory left.
void* allocate_aligned(std::size_t bytes, std::size_t alignment);
void free_aligned(void* block);

// Advice, which only Linux takes.
void prefer_huge_pages(void* block, std::size_t bytes);

std::uint64_t physical_memory();

// How many processors the calling thread may run on.
int processor_count();

// Lets the calling thread run on these processors. Only on Linux does a thread inherit a narrower choice.
void allow_processors(const std::vector<int>& processors);

// The processor that runs the calling thread, or -1 outside Linux.
int current_processor();

// If the calling thread is on this processor, moves it to another of those it may use. It is free to return.
void leave_processor(int processor);

// A thread's stack: what Linux gives, and LAPACK may count on. macOS would give 0.5 MB, and Windows 1 or 2.
constexpr std::size_t kStackBytes = 8 << 20;

// Runs body on a thread that takes no signals and is never joined. False if the system refuses.
bool start_thread(std::function<void()> body);

// Sleeps for about 50 microseconds, or as little more as the system allows.
void nap();

// Whether one of the process's first few threads, other than the caller and those of start_thread, wants a
// core now. OpenBLAS's spin for a tenth of a second after each NumPy product. Always false outside Linux.
bool foreign_threads_running();

// Has the child of every later fork() call this. False if it will not: Windows has no fork().
bool call_in_forked_child(void (*call)());

// Asks for the use of AMX's tiles, which only Linux is asked for, and tells whether it was granted.
bool request_amx_tiles();

}  // namespace lagfactor::platform
