// The other threads of this process. OpenBLAS's spin for a tenth of a second after each NumPy product.
#pragma once

#include <thread>

namespace lagfactor {

// Names a thread, so that it does not count as foreign.
void mark_own_thread(std::thread& thread);

// Whether one of the process's first few other threads wants a core now. Always false outside Linux.
bool foreign_threads_running();

}  // namespace lagfactor
