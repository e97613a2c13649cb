#include <algorithm>
#include <atomic>
#include <chrono>
#include <stdexcept>
#include <thread>

#include "checks.hpp"
#include "linalg/storage.hpp"
#include "runtime/platform.hpp"

namespace lagfactor::selftest {
namespace {

// False if the condition does not come true within a minute.
bool comes_true(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition() && std::chrono::steady_clock::now() < deadline) platform::nap();
  return condition();
}

template <class Error>
bool throws(const std::function<void()>& call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}

bool every_task_runs_once() {
  std::vector<int> runs(1000);
  with_team(3, nullptr, [&] {
    for (int loop = 0; loop < 50; ++loop) parallel_for(runs.size(), [&](Index i) { ++runs[i]; });
  });
  return std::count(runs.begin(), runs.end(), 50) == 1000;
}

}  // namespace

void check_platform() {
  for (std::size_t bytes : {0, 100, 100'000, 3'000'000, 60'000'000}) {
    const auto block = allocate(bytes);
    std::memset(block.get(), 1, bytes);
    expect(reinterpret_cast<std::uintptr_t>(block.get()) % 64 == 0, "memory starts on a cache line");
  }
  expect(throws<std::bad_alloc>([] { allocate(std::size_t{1} << 60); }), "too much memory is refused");
  expect(platform::physical_memory() > 1e8 && platform::physical_memory() < 1e15, "the size of memory");
  expect(platform::processor_count() >= 1, "the count of processors");

  static std::atomic<bool> done{false};
  const auto use_stack = [] {
    volatile char frame[platform::kStackBytes / 2];
    for (std::size_t i = sizeof frame; i > 0; i -= 1024) frame[i - 1] = 1;
    done = frame[1023] == 1;
  };
  expect(platform::start_thread(use_stack) && comes_true([] { return done.load(); }),
         "a thread has a large stack");
}

void check_threads() {
  expect(every_task_runs_once(), "every task runs once");

  // Each task waits for the others, so each is on its own thread. Those on the helpers then throw.
  std::atomic<int> arrived{0};
  const auto caller = std::this_thread::get_id();
  const auto meet = [&](Index) {
    ++arrived;
    if (comes_true([&] { return arrived == 3; }) && std::this_thread::get_id() != caller)
      throw std::domain_error("");
  };
  expect(throws<std::domain_error>([&] { with_team(3, nullptr, [&] { parallel_for(3, meet); }); }),
         "three threads run at once, and a helper's exception reaches the caller");

  const auto until_cancelled = [](Index) { comes_true([] { return check_interrupt(), false; }); };
  const auto interrupt = [] { throw std::range_error(""); };
  expect(
      throws<std::range_error>([&] { with_team(3, interrupt, [&] { parallel_for(3, until_cancelled); }); }),
      "an interrupt stops every thread");

  bool there = false;
  std::thread other([&] { there = every_task_runs_once(); });
  const bool here = every_task_runs_once();
  other.join();
  expect(here && there, "two callers get a team each");

  set_default_threads(5);
  expect(available_threads(0) == 5 && available_threads(2) == 2, "the default count can be set");
}

}  // namespace lagfactor::selftest
