#include "runtime/thread_count.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <system_error>
#include <thread>
#include <vector>

#include "runtime/platform.hpp"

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

using platform::processor_count;
thread_local int own_setting = 0;  // like OpenMP's, it holds for the thread that set it
int thread_setting() {
  if (own_setting > 0) return own_setting;
  return threads_in_environment > 0 ? threads_in_environment : processor_count();
}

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

#ifdef _OPENMP

bool built_with_openmp() { return true; }
void set_default_threads(int count) { omp_set_num_threads(std::max(1, count)); }

void unpin_this_thread() {
  if (omp_get_proc_bind() == omp_proc_bind_false) return;
  std::vector<int> processors;
  for (int place = 0; place < omp_get_num_places(); ++place) {
    const std::size_t known = processors.size();
    processors.resize(known + omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, processors.data() + known);
  }
  platform::allow_processors(processors);
}

#else

bool built_with_openmp() { return false; }
void set_default_threads(int count) { own_setting = std::max(1, count); }
void unpin_this_thread() {}

#endif

}  // namespace lagfactor
