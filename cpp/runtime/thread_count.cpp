#include "runtime/thread_count.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <system_error>
#include <thread>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace lagfactor {
namespace {

const int threads_in_environment = [] {
  const char* text = std::getenv("OMP_NUM_THREADS");
  return text ? std::max(0, std::atoi(text)) : 0;
}();

std::atomic<int> default_thread_cap{0}, initial_thread_setting{0};

#ifdef _OPENMP

int processor_count() { return omp_get_num_procs(); }
int thread_setting() { return std::min(omp_get_max_threads(), omp_get_thread_limit()); }

#else

int processor_count() {
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1u, std::thread::hardware_concurrency());
}
int thread_setting() { return threads_in_environment > 0 ? threads_in_environment : processor_count(); }

#endif

}  // namespace

int available_threads(int requested) {
  if (requested > 0) return requested == 1 ? 1 : std::min(requested, 4 * processor_count());
  const int setting = thread_setting(), cap = default_thread_cap;
  const bool chosen = setting == threads_in_environment || setting != initial_thread_setting;
  return cap > 0 && !chosen ? std::min(setting, cap) : setting;
}

void limit_default_threads(int count) {
  default_thread_cap = count;
  if (count <= 0) return;
  // Each thread has its own setting, so a new one shows the initial value even inside threadpool_limits.
  const auto record = [] { initial_thread_setting = thread_setting(); };
  try {
    std::thread(record).join();
  } catch (const std::system_error&) {
    record();
  }
}

void unpin_this_thread() {
#if defined(_OPENMP) && defined(__linux__)
  if (omp_get_proc_bind() == omp_proc_bind_false) return;
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> processors(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, processors.data());
    for (int processor : processors) CPU_SET(processor, &allowed);
  }
  if (CPU_COUNT(&allowed) > 0) sched_setaffinity(0, sizeof allowed, &allowed);
#endif
}

}  // namespace lagfactor
