#include "runtime/team.hpp"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <thread>
#include <utility>
#include <vector>

#include "runtime/neighbours.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace lagfactor {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(50);

// libgomp's threads do not survive fork(), and a child that uses them hangs.
bool forked = false;
[[maybe_unused]] const int fork_watch = pthread_atfork(nullptr, nullptr, [] { forked = true; });

// Spins briefly, then yields the core, then sleeps.
class Backoff {
 public:
  void wait() {
    if (++rounds_ < 200) {
#ifdef __x86_64__
      __builtin_ia32_pause();
#endif
    } else if (rounds_ < 4000) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
  }

 private:
  long rounds_ = 0;
};

struct Cancelled {};

class Team {
 public:
  explicit Team(int size) : stretches_(size) {}
  int size() const { return static_cast<int>(stretches_.size()); }
  bool failed() const { return failed_; }
  void dismiss() { dismissed_ = true; }

  void share(Index count, const std::function<void(Index)>& task) {
    task_ = &task;
    for (int t = 0; t < size(); ++t) {
      stretches_[t].next = count * t / size();
      stretches_[t].end = count * (t + 1) / size();
    }
    open_loop_ = ++loops_;
    take_tasks(0);
    open_loop_ = 0;
    for (Backoff backoff; helping_ > 0; backoff.wait()) attempt(check_interrupt);
    if (failed_) {
      failed_ = false;
      std::rethrow_exception(std::exchange(error_, nullptr));
    }
  }

  void help(int thread) {
    long last = 0;
    for (Backoff backoff; !dismissed_; backoff.wait()) {
      const long loop = open_loop_;
      if (loop == 0 || loop == last) continue;
      ++helping_;
      if (open_loop_ == loop) take_tasks(thread);  // still open, so share() will wait for us
      --helping_;
      last = loop;
      backoff = {};
    }
  }

 private:
  struct alignas(64) Stretch {
    std::atomic<Index> next{0};
    Index end = 0;
  };

  template <class F>
  void attempt(F&& f) {
    try {
      f();
    } catch (...) {
      if (!failed_.exchange(true)) error_ = std::current_exception();
    }
  }

  void take_tasks(int thread) {
    for (int t = 0; t < size(); ++t) {
      Stretch& stretch = stretches_[(thread + t) % size()];
      for (Index i; !failed_ && (i = stretch.next++) < stretch.end;) {
        attempt([&] {
          check_interrupt();
          (*task_)(i);
        });
      }
    }
  }

  std::vector<Stretch> stretches_;
  const std::function<void(Index)>* task_ = nullptr;
  long loops_ = 0;
  std::atomic<long> open_loop_{0};
  std::atomic<int> helping_{0};
  std::atomic<bool> failed_{false}, dismissed_{false};
  std::exception_ptr error_;
};

struct Membership {
  Team* team = nullptr;
  bool may_share = false;  // true on the calling thread, outside tasks
  const std::function<void()>* poll = nullptr;
  Clock::time_point next_poll;
};
thread_local Membership current;

template <class T>
class Scoped {
 public:
  Scoped(T& variable, T value) : variable_(variable), saved_(std::exchange(variable, value)) {}
  ~Scoped() { variable_ = saved_; }

 private:
  T& variable_;
  T saved_;
};

}  // namespace

int available_threads([[maybe_unused]] int requested) {
#ifdef _OPENMP
  if (!forked) return requested > 0 ? std::min(requested, 4 * omp_get_num_procs()) : omp_get_max_threads();
#endif
  return 1;
}

void with_team(int threads, const std::function<void()>& poll, const std::function<void()>& body) {
  Team team(available_threads(std::abs(threads)));
  std::exception_ptr error;
  const auto lead = [&] {
    Scoped<Membership> member(current, {&team, team.size() > 1, &poll, Clock::now() + kPollInterval});
    try {
      body();
    } catch (...) {
      error = std::current_exception();
    }
    team.dismiss();
  };
  if (team.size() == 1 || (threads < 0 && foreign_threads_running())) {
    lead();
  } else {
#ifdef _OPENMP
#pragma omp parallel num_threads(team.size())
    if (const int thread = omp_get_thread_num(); thread == 0) {
      lead();
    } else {
      Scoped<Membership> member(current, {&team, false, nullptr, {}});
      mark_own_thread();
      team.help(thread);
    }
#endif
  }
  if (error) std::rethrow_exception(error);
}

int team_size() { return current.may_share ? current.team->size() : 1; }

void parallel_for(Index count, const std::function<void(Index)>& task) {
  if (current.may_share && count > 1) {
    Scoped<bool> inside(current.may_share, false);
    return current.team->share(count, task);
  }
  for (Index i = 0; i < count; ++i) {
    check_interrupt();
    task(i);
  }
}

void check_interrupt() {
  if (current.team && current.team->failed()) throw Cancelled{};
  if (current.poll && Clock::now() > current.next_poll) {
    (*current.poll)();
    current.next_poll = Clock::now() + kPollInterval;
  }
}

}  // namespace lagfactor
