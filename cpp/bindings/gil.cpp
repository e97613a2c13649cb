#include "bindings/gil.hpp"

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <thread>
#include <utility>

#include "runtime/platform.hpp"
#include "runtime/team.hpp"

namespace lagfactor {
namespace {

thread_local PyThreadState* released_state = nullptr;  // set while this thread has given up the GIL
std::atomic<unsigned long> main_thread{0};             // 0 until it is known

void release_gil() { released_state = PyEval_SaveThread(); }
void retake_gil() {
  park_at_exit([] { PyEval_RestoreThread(std::exchange(released_state, nullptr)); });
}

template <void (*Enter)(), void (*Leave)()>
struct GilScope {
  GilScope() { Enter(); }
  ~GilScope() { Leave(); }
};

void poll_signals() {
  with_gil([] {
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
  });
}

}  // namespace

// Not inlined: inside a noexcept caller, the unwinding could terminate before it reached the destructor.
[[gnu::noinline]] void park_at_exit(const std::function<void()>& call) {
  struct Parking {
    bool returned = false;
    ~Parking() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } parking;
  call();
  parking.returned = true;
}

void without_gil(int threads, bool interruptible, const std::function<void()>& work) {
  const bool polls = interruptible && (main_thread == 0 || main_thread == PyThread_get_thread_ident());
  const GilScope<release_gil, retake_gil> released;
  with_team(threads, polls ? poll_signals : nullptr, work);
}

void with_gil(const std::function<void()>& work) {
  if (!released_state) {
    const pybind11::gil_scoped_acquire held;
    return work();
  }
  const GilScope<retake_gil, release_gil> held;
  work();
}

void find_main_thread() {
  // Python makes pending calls on the thread that handles signals. In a child, that is the one that forked.
  static constexpr auto record = [] { main_thread = PyThread_get_thread_ident(); };
  Py_AddPendingCall([](void*) { return record(), 0; }, nullptr);
  platform::call_in_forked_child(record);
}

}  // namespace lagfactor
