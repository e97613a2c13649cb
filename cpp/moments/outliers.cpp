#include "moments/outliers.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/select.hpp"
#include "runtime/random.hpp"

namespace lagfactor {
namespace {

constexpr Index kQuartileRows = 20'000, kGatheredSeries = 16;

// As NumPy's percentile: linear between the order statistics.
void describe_series(double* x, Index size, double reach, Index j, Quartiles& out) {
  if (size == 0) return;
  Index ranks[6];
  for (Index k = 0; k < 6; ++k) ranks[k] = std::min(size - 1, (size - 1) * (k / 2 + 1) / 4 + k % 2);
  Index rising[6];
  std::partial_sort_copy(ranks, ranks + 6, rising, rising + 6);
  select_ranks(x, size, rising, 6);
  const auto quartile = [&](Index k) {
    const double lower = x[ranks[2 * k - 2]], upper = x[ranks[2 * k - 1]];
    return lower + (upper - lower) * double((size - 1) * k % 4) / 4;
  };
  const double median = out.median[j] = quartile(2), range = out.range[j] = quartile(3) - quartile(1);
  const auto beyond = [=](double v) { return std::abs(v - median) > reach * range; };
  out.share_beyond[j] = double(std::count_if(x, x + size, beyond)) / double(size);
}

}  // namespace

Quartiles series_quartiles(const RawPanel& y, double reach) {
  // One row at random from each stretch, so that no season is always missed.
  std::vector<Index> rows(std::min(y.rows, kQuartileRows));
  const Index count = rows.size();
  Random random(0);
  for (Index i = 0; i < count; ++i) {
    const Index first = y.rows * i / count;
    rows[i] = first + random.bits() % (y.rows * (i + 1) / count - first);
  }

  Quartiles out{Vector::Zero(y.cols), Vector::Zero(y.cols), Vector::Zero(y.cols)};
  parallel_for((y.cols + kGatheredSeries - 1) / kGatheredSeries, [&](Index task) {
    const Index left = task * kGatheredSeries, width = std::min(kGatheredSeries, y.cols - left);
    Matrix values(count + 1, width);
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < width; ++j) values(i, j) = y.at(rows[i], left + j);
    }
    for (Index j = 0; j < width; ++j) {
      double* x = &values(0, j);
      describe_series(x, std::remove_if(x, x + count, [](double v) { return !std::isfinite(v); }) - x, reach,
                      left + j, out);
    }
  });
  return out;
}

Excess find_excess(const RawPanel& y, const Vector& centre, const Vector& radius) {
  constexpr Index kTimes = 64, kSeries = 128;
  const Vector weight = radius.cwiseInverse(), bounded = (weight.array() > 0).cast<double>();
  const Panel u(y, centre, weight);
  const Operand x = u.by_time();
  std::vector<std::vector<Index>> cells((y.rows + kTimes - 1) / kTimes);
  Excess out{Vector(y.rows), {}};
  parallel_for(cells.size(), [&](Index task) {
    const Index top = task * kTimes, times = std::min(kTimes, y.rows - top);
    double buffer[kTimes * kSeries], squares[kTimes] = {}, seen[kTimes] = {};
    for (Index left = 0; left < y.cols; left += kSeries) {
      const Index series = std::min(kSeries, y.cols - left), ld = x.along_depth ? kSeries : kTimes;
      x.read(top, times, left, series, buffer, ld);
      const Strided<double> tile = x.layout(buffer, ld);
      for (Index j = 0; j < series; ++j) {
        for (Index t = 0; t < times && bounded[left + j] > 0; ++t) {
          const double size = std::abs(tile.data[t * tile.row_step + j * tile.col_step]);
          if (size <= 1) {
            squares[t] += size * size;
          } else if (size > 1) {
            squares[t] += 1;
            cells[task].push_back((top + t) * y.cols + left + j);
          }
          seen[t] += size == size;
        }
      }
    }
    for (Index t = 0; t < times; ++t) out.row_sizes[top + t] = std::sqrt(squares[t] / seen[t]);
    std::sort(cells[task].begin(), cells[task].end());
  });
  for (const std::vector<Index>& some : cells) out.cells.insert(out.cells.end(), some.begin(), some.end());
  return out;
}

}  // namespace lagfactor
