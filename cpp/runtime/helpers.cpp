#include "runtime/helpers.hpp"

#include <chrono>

#include "runtime/platform.hpp"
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
  return platform::start_thread([this, number] { live(number); });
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
