// Giving up the GIL and taking it back. Bindings use these, never py::gil_scoped_release, which aborts the
// process if the interpreter exits while a daemon thread is in the core.
#pragma once

#include <functional>

namespace lagfactor {

// Makes a call into Python's C API that may wait for the GIL. At exit, Python before 3.14 ends such a thread
// with pthread_exit, which would unwind our frames without the GIL. The thread sleeps for ever instead.
void park_at_exit(const std::function<void()>& call);

// Runs work on a team of threads (0: the default count) without the GIL. If interruptible, Ctrl-C cancels it.
void without_gil(int threads, bool interruptible, const std::function<void()>& work);

// Runs work with the GIL, on a thread that came from Python: never on a helper.
void with_gil(const std::function<void()>& work);

// Learns which thread handles signals. Called once, at import.
void find_main_thread();

}  // namespace lagfactor
