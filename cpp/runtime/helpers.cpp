#include "runtime/helpers.hpp"

#include <pthread.h>

#include <chrono>
#include <csignal>
#include <exception>
#include <thread>

#include "runtime/neighbours.hpp"
#include "runtime/thread_count.hpp"

namespace lagfactor {

void Helpers::call(int count) {
  {
    const std::lock_guard lock(mutex_);
    wanted_ = count;
  }
  called_.notify_all();
  while (started_ < count && start(started_ + 1)) ++started_;
}

bool Helpers::start(int number) {
  // The thread inherits this mask, so signals go to threads that can act on them. Faults stay its own.
  sigset_t blocked, previous;
  sigfillset(&blocked);
  for (int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigdelset(&blocked, fault);
  pthread_sigmask(SIG_SETMASK, &blocked, &previous);
  bool started = true;
  try {
    std::thread helper([this, number] { live(number); });
    mark_own_thread(helper);
    helper.detach();
  } catch (const std::exception&) {
    started = false;
  }
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  return started;
}

void Helpers::live(int number) {
  // Long enough to bridge two calls of one fit, and too short to keep NumPy's threads from the core.
  constexpr auto kSpin = std::chrono::microseconds(100);
  unpin_this_thread();
  for (;;) {
    serve_(number);
    const auto deadline = std::chrono::steady_clock::now() + kSpin;
    while (!wants(number) && std::chrono::steady_clock::now() < deadline) spin_once();
    if (wants(number)) continue;
    std::unique_lock lock(mutex_);
    called_.wait(lock, [&] { return wants(number); });
  }
}

}  // namespace lagfactor
