#include "linalg/select.hpp"

#include <algorithm>

namespace lagfactor {
namespace {

// Moves the values that pass the test to the front, without a branch to mispredict.
template <class Test>
Index move_to_front(double* x, Index size, Test passes) {
  Index front = 0;
  for (Index i = 0; i < size; ++i) {
    const double value = x[i];
    x[i] = x[front];
    x[front] = value;
    front += passes(value);
  }
  return front;
}

void quickselect(double* x, Index begin, Index end, const Index* ranks, const Index* last, int depth) {
  while (ranks != last && *ranks < begin) ++ranks;
  if (ranks == last || *ranks >= end) return;
  if (end - begin < 6 || depth > 60) return std::sort(x + begin, x + end);
  const Index step = (end - begin) / 4;
  const double a = x[begin + step], b = x[begin + 2 * step], c = x[begin + 3 * step];
  const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
  const Index below = begin + move_to_front(x + begin, end - begin, [=](double v) { return v < pivot; });
  quickselect(x, begin, below, ranks, last, depth + 1);
  const Index ties =
      below > begin ? 0 : move_to_front(x + begin, end - begin, [=](double v) { return v == pivot; });
  quickselect(x, below + ties, end, ranks, last, depth + 1);
}

}  // namespace

void select_ranks(double* x, Index size, const Index* ranks, Index count) {
  quickselect(x, 0, size, ranks, ranks + count, 0);
}

}  // namespace lagfactor
