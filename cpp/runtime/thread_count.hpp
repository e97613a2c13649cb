// How many threads a call uses, and on which processors. OpenMP runs none of them. It only holds the default
// count, because OMP_NUM_THREADS, threadpoolctl and joblib all act on that. A build without OpenMP holds it
// here.
#pragma once

namespace lagfactor {

bool built_with_openmp();

// The threads a request may use; 0 asks for the default.
int available_threads(int requested);

// Chooses the default for calls from this thread, as omp_set_num_threads does.
void set_default_threads(int count);

// Caps the default, unless the user has chosen it. 0 lifts the cap.
void limit_default_threads(int count);

// OMP_PROC_BIND pins the main thread to one place, and a new thread inherits that. This gives the calling
// thread all the places.
void unpin_this_thread();

}  // namespace lagfactor
