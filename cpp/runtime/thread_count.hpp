// How many threads a call uses, and on which processors. OpenMP runs none of them. It only holds the default
// count, because OMP_NUM_THREADS, threadpoolctl and joblib all act on that.
#pragma once

namespace lagfactor {

// The threads a request may use; 0 asks for the default.
int available_threads(int requested);

// Caps the default, unless the user has chosen it. 0 lifts the cap.
void limit_default_threads(int count);

// OMP_PROC_BIND pins the main thread to one place, and a new thread inherits that. This gives the calling
// thread all the places.
void unpin_this_thread();

}  // namespace lagfactor
