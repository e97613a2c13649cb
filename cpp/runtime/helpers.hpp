// The core's own threads. They are started when first needed, sleep between calls, and are never joined or
// destroyed, so they cannot hold up or disturb the exit of the process.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>

namespace lagfactor {

inline void spin_once() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("isb");  // "yield" does not wait
#endif
}

// Threads numbered from 1 that serve one caller at a time. Must not be destroyed once it has called any.
class Helpers {
 public:
  // serve(number) is run by a helper when it is called, and returns once it is no longer wanted.
  explicit Helpers(std::function<void(int)> serve) : serve_(std::move(serve)) {}

  // Wakes helpers 1 to count, or as many as the system allows. Neither this nor dismiss() waits for them.
  void call(int count);
  void dismiss() { wanted_ = 0; }
  bool wants(int number) const { return number <= wanted_; }

 private:
  bool start(int number);
  [[noreturn]] void live(int number);

  const std::function<void(int)> serve_;
  int started_ = 0;
  std::atomic<int> wanted_{0};
  std::mutex mutex_;
  std::condition_variable called_;
};

}  // namespace lagfactor
