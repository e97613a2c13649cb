#include "runtime/team.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "runtime/helpers.hpp"
#include "runtime/platform.hpp"

namespace lagfactor {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(50);

// Where another thread wants the same core, the scheduler takes it away after a slice of a few milliseconds.
// A thread that gives way before then chooses the moment, and is not stopped in the middle of a task.
class Turn {
 public:
  bool over() const { return Clock::now() > end_; }
  void give_way() {
    std::this_thread::yield();
    end_ = Clock::now() + kLength;
  }

 private:
  static constexpr auto kLength = std::chrono::milliseconds(1);
  Clock::time_point end_ = Clock::now() + kLength;
};

// Spins for a few turns, then sleeps.
class Backoff {
 public:
  void wait() {
    if (turns_ > 3) return platform::nap();
    spin_once();
    if (!turn_.over()) return;
    turn_.give_way();
    ++turns_;
  }

 private:
  Turn turn_;
  int turns_ = 0;
};

struct Cancelled {};

class Team;

struct Membership {
  Team* team = nullptr;
  bool helper = false;
  bool may_share = false;  // true on the calling thread, outside tasks
  void (*poll)() = nullptr;
  Clock::time_point next_poll;
};
thread_local Membership membership;

class Team {
 public:
  int size() const { return static_cast<int>(stretches_.size()); }
  bool failed() const { return failed_; }

  // Loops are cut for size threads, however many helpers come.
  void assemble(int size, int helpers) {
    if (size != this->size()) stretches_ = std::vector<Stretch>(size);
    if (helpers > 0) helpers_.call(helpers);
  }
  void dismiss() { helpers_.dismiss(); }

  void share(Index count, const std::function<void(Index)>& task) {
    task_ = &task;
    for (int t = 0; t < size(); ++t) {
      stretches_[t].next = count * t / size();
      stretches_[t].end = count * (t + 1) / size();
    }
    lead_processor_ = platform::current_processor();
    open_loop_ = ++loops_;
    take_tasks(0, [] { return false; });
    open_loop_ = 0;
    for (Backoff backoff; helping_ > 0; backoff.wait()) attempt(check_interrupt);
    if (failed_) {
      failed_ = false;
      errand_ = nullptr;
      std::rethrow_exception(std::exchange(error_, nullptr));
    }
  }

  void post_errand(void (*errand)()) {
    Backoff backoff;
    for (void (*none)() = nullptr; !errand_.compare_exchange_strong(none, errand); none = nullptr) {
      check_interrupt();
      backoff.wait();
    }
    for (; errand_ == errand; backoff.wait()) check_interrupt();
  }

  void run_errand() {
    if (const auto errand = errand_.load()) {
      errand();
      errand_ = nullptr;
    }
  }

 private:
  struct alignas(64) Stretch {
    std::atomic<Index> next{0};
    Index end = 0;
  };

  void help(int thread) {
    membership = {this, true, false, nullptr, {}};
    std::int64_t last = 0;
    Turn turn;
    for (Backoff backoff; helpers_.wants(thread); backoff.wait()) {
      const std::int64_t loop = open_loop_;
      if (loop == 0 || loop == last) continue;
      // With no core idle, a thread is woken on that of its waker, where it would only take time from it.
      platform::leave_processor(lead_processor_);
      ++helping_;
      // If it is still open, share() will wait for us. It may belong to a later call, with fewer threads.
      if (open_loop_ != loop || thread >= size() || take_tasks(thread, [&] { return turn.over(); }))
        last = loop;
      --helping_;
      if (turn.over()) turn.give_way();
      backoff = {};
    }
  }

  template <class F>
  void attempt(F&& f) {
    try {
      f();
    } catch (...) {
      if (!failed_.exchange(true)) error_ = std::current_exception();
    }
  }

  // False if it stopped before the tasks ran out.
  template <class Stop>
  bool take_tasks(int thread, Stop stop) {
    for (int t = 0; t < size(); ++t) {
      Stretch& stretch = stretches_[(thread + t) % size()];
      for (Index i; !failed_ && (i = stretch.next++) < stretch.end;) {
        attempt([&] {
          check_interrupt();
          (*task_)(i);
        });
        if (stop()) return false;
      }
    }
    return true;
  }

  std::vector<Stretch> stretches_;
  const std::function<void(Index)>* task_ = nullptr;
  std::int64_t loops_ = 0;
  std::atomic<std::int64_t> open_loop_{0};
  std::atomic<int> helping_{0};
  std::atomic<int> lead_processor_{-1};
  std::atomic<bool> failed_{false};
  std::exception_ptr error_;
  std::atomic<void (*)()> errand_{nullptr};
  Helpers helpers_{[this](int thread) { help(thread); }};
};

// The teams that no call is using. Calls made at the same time get one each.
class Pool {
 public:
  Team& take() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return *new Team;
    Team& team = *idle_.back();
    idle_.pop_back();
    return team;
  }

  void give_back(Team& team) {
    team.dismiss();
    const std::lock_guard lock(mutex_);
    idle_.push_back(&team);
  }

 private:
  std::mutex mutex_;
  std::vector<Team*> idle_;
};

// Threads do not survive fork(), and locks may be left taken, so a child starts with a new pool.
Pool* team_pool = new Pool;
[[maybe_unused]] const bool fork_watch = platform::call_in_forked_child([] { team_pool = new Pool; });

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

void with_team(int threads, void (*poll)(), const std::function<void()>& body) {
  const int size = available_threads(std::abs(threads));
  const auto lead = [&](Team& team, int helpers) {
    team.assemble(size, helpers);
    Scoped<Membership> member(membership, {&team, false, size > 1, poll, Clock::now() + kPollInterval});
    body();
  };
  if (size == 1 || (threads < 0 && platform::foreign_threads_running())) {
    Team alone;
    return lead(alone, 0);
  }
  struct Loan {
    Pool& pool;
    Team& team = pool.take();
    ~Loan() { pool.give_back(team); }
  } loan{*team_pool};
  lead(loan.team, size - 1);
}

int team_size() { return membership.may_share ? membership.team->size() : 1; }

void parallel_for(Index count, const std::function<void(Index)>& task) {
  if (membership.may_share && count > 1) {
    Scoped<bool> inside(membership.may_share, false);
    return membership.team->share(count, task);
  }
  for (Index i = 0; i < count; ++i) {
    check_interrupt();
    task(i);
  }
}

void check_interrupt() {
  Membership& member = membership;
  if (!member.team) return;
  if (member.team->failed()) throw Cancelled{};
  if (!member.helper) member.team->run_errand();
  if (member.poll && Clock::now() > member.next_poll) {
    member.poll();
    member.next_poll = Clock::now() + kPollInterval;
  }
}

void ask_lead(void (*errand)()) { membership.helper ? membership.team->post_errand(errand) : errand(); }

}  // namespace lagfactor
