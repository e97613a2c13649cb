#include "moments/panel.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dispatch.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

// Calls f(kernels, tile) with the tile from (t, j) on, its runs of neighbours down the columns.
template <class F>
void with_tile(const RawPanel& y, Index t, Index j, F f) {
  const auto call = [&](const auto& kernel, const auto* data) {
    using T = std::remove_cv_t<std::remove_pointer_t<decltype(data)>>;
    data += t * y.row_step + j * y.col_step;
    f(kernel,
      y.row_major() ? Strided<T>{data, y.col_step, y.row_step} : Strided<T>{data, y.row_step, y.col_step});
  };
  y.single ? call(kernels().f32, static_cast<const float*>(y.data))
           : call(kernels().f64, static_cast<const double*>(y.data));
}

// For a column whose squares left the range of doubles, or were all zero.
void careful_stats(const RawPanel& y, Index j, ColumnStats& stats) {
  const double first = y.at(0, j);
  double largest = 0, sum = 0, squares = 0;
  for (Index t = 0; t < y.rows; ++t) {
    if (!std::isfinite(y.at(t, j) - first)) throw NotFinite();
    largest = std::max(largest, std::abs(y.at(t, j) - first));
  }
  if (largest < 1e-300) largest = 0;  // its reciprocal would overflow
  for (Index t = 0; t < y.rows && largest > 0; ++t) sum += (y.at(t, j) - first) / largest;
  for (Index t = 0; t < y.rows && largest > 0; ++t)
    squares += std::pow((y.at(t, j) - first) / largest - sum / y.rows, 2);
  stats.mean[j] = first + sum / y.rows * largest;
  stats.deviation[j] = std::sqrt(squares / y.rows) * largest;
  stats.peak[j] = squares > 0 ? (1 - std::abs(sum / y.rows)) / std::sqrt(squares / y.rows) : 0;
}

// Each series' sum of the values that a panel reads, and of their squares.
std::pair<Vector, Vector> column_sums(const Panel& panel) {
  constexpr Index kTimes = 128, kSeries = 32;
  const Operand x = panel.by_series();
  Vector sum = Vector::Zero(x.rows), squares = sum, peak = sum;
  parallel_for((x.rows + kSeries - 1) / kSeries, [&](Index task) {
    const Index j = task * kSeries, series = std::min(kSeries, x.rows - j),
                ld = x.along_depth ? kTimes : kSeries;
    double tile[kTimes * kSeries], zeros[kSeries] = {};
    for (Index t = 0; t < x.depth; t += kTimes) {
      const Index times = std::min(kTimes, x.depth - t);
      check_interrupt();
      x.read(j, series, t, times, tile, ld);
      kernels().f64.scan({tile, 1, ld}, x.along_depth ? times : series, x.along_depth ? series : times, zeros,
                         !x.along_depth, &sum[j], &squares[j], &peak[j]);
    }
  });
  return {std::move(sum), std::move(squares)};
}

// The plain statistics say whether the values are finite. They may be dominated by one wild value, so a
// series with bounds is measured against those.
ColumnStats treated_stats(const RawPanel& y) {
  ColumnStats stats = column_stats({y.data, y.single, y.rows, y.cols, y.row_step, y.col_step});
  Vector weight(y.cols);
  for (Index j = 0; j < y.cols; ++j) {
    if (const double radius = y.high[j] / 2 - y.low[j] / 2; std::isfinite(radius)) {
      stats.mean[j] = y.low[j] + radius;
      stats.deviation[j] = radius;
    }
    weight[j] = stats.deviation[j] > 0 ? 1 / stats.deviation[j] : 0;
  }
  const double total = y.row_weights ? Vector::Map(y.row_weights, y.rows).sum() : y.rows;
  stats.mean += stats.deviation.cwiseProduct(column_sums({y, stats.mean, weight}).first / total);
  stats.deviation.array() *= (column_sums({y, stats.mean, weight}).second.array() / y.rows).sqrt();
  stats.peak.setZero();
  return stats;
}

}  // namespace

RawPanel RawPanel::middle_rows(Index first, Index count) const {
  const Index bytes = first * row_step * (single ? 4 : 8);
  return {static_cast<const char*>(data) + bytes,     single, count, cols, row_step, col_step, low, high,
          row_weights ? row_weights + first : nullptr};
}

Whereabouts RawPanel::whereabouts() const {
  const Index bytes = single ? 4 : 8;
  return {reinterpret_cast<Index>(data), row_step * bytes, col_step * bytes};
}

double RawPanel::at(Index t, Index j) const {
  const Index offset = t * row_step + j * col_step;
  return single ? static_cast<const float*>(data)[offset] : static_cast<const double*>(data)[offset];
}

ColumnStats column_stats(const RawPanel& y) {
  if (y.low) return treated_stats(y);
  // Sums are taken about the median of three rows: close enough to the mean that little cancels.
  Vector shift(y.cols);
  for (Index j = 0; j < y.cols; ++j) {
    const double a = y.at(0, j), b = y.at(y.rows / 2, j), c = y.at(y.rows - 1, j);
    shift[j] = std::max(std::min(a, b), std::min(std::max(a, b), c));
  }

  // Tasks split the long side, so the partial sums stay small.
  const Index parts = y.rows * y.cols < 100'000 ? 1 : team_size(), time_parts = y.rows > y.cols ? parts : 1;
  const Index series_parts = parts / time_parts, wide = 2048, high = 2048;
  Matrix sum = Matrix::Zero(y.cols, time_parts), squares = sum, peak = sum;
  parallel_for(parts, [&](Index part) {
    const Index when = part % time_parts, which = part / time_parts;
    const Index bottom = y.rows * (when + 1) / time_parts, right = y.cols * (which + 1) / series_parts;
    for (Index j = y.cols * which / series_parts; j < right; j += wide) {
      for (Index t = y.rows * when / time_parts; t < bottom; t += high) {
        check_interrupt();
        const Index times = std::min(high, bottom - t), series = std::min(wide, right - j);
        with_tile(y, t, j, [&](const auto& kernel, auto tile) {
          const bool across = y.row_major();
          kernel.scan(tile, across ? series : times, across ? times : series, &shift[j], across,
                      &sum(j, when), &squares(j, when), &peak(j, when));
        });
      }
    }
  });

  ColumnStats stats{std::move(shift), Vector(y.cols), Vector(y.cols)};
  for (Index j = 0; j < y.cols; ++j) {
    const double offset = sum.row(j).sum() / y.rows, power = squares.row(j).sum() / y.rows;
    const double variance = power - offset * offset;
    if (power < 1e290 && variance > 1e-290 && variance > 1e-4 * power) {
      stats.mean[j] += offset;
      stats.deviation[j] = std::sqrt(variance);
      stats.peak[j] = (std::sqrt(peak.row(j).maxCoeff()) - std::abs(offset)) / stats.deviation[j];
    } else {
      check_interrupt();
      careful_stats(y, j, stats);
    }
  }
  return stats;
}

Scaling::Scaling(ColumnStats stats, bool standardize)
    : mean(std::move(stats.mean)),
      deviation(std::move(stats.deviation)),
      peak(std::move(stats.peak)),
      weight(mean.size()) {
  const double largest = deviation.maxCoeff();
  if (!standardize && largest > 0) unit = std::ldexp(1.0, -std::ilogb(largest));
  for (Index j = 0; j < weight.size(); ++j)
    weight[j] = deviation[j] == 0 ? 0 : standardize ? 1 / deviation[j] : unit;
}

void Panel::read(Index t, Index times, Index j, Index series, double* out, Index ld) const {
  const bool across = raw_.row_major();
  const Index run = across ? series : times, runs = across ? times : series;
  with_tile(raw_, t, j, [&](const auto& kernel, auto tile) {
    kernel.standardize(tile, run, runs, &mean_[j], &weight_[j], across, out, ld);
  });
  if (raw_.low) treat(t, times, j, series, out, ld);
  if (removed_loadings_.cols() == 0) return;
  const auto scores = removed_scores_.middleRows(t, times),
             loadings = removed_loadings_.middleRows(j, series);
  const auto &along = across ? loadings : scores, &between = across ? scores : loadings;
  subtract_product(along, between.transpose(), Tile(out, run, runs, Eigen::OuterStride<>(ld)));
}

void Panel::treat(Index t, Index times, Index j, Index series, double* out, Index ld) const {
  constexpr Index kSeries = 256;
  const Index time_step = raw_.row_major() ? ld : 1, series_step = raw_.row_major() ? 1 : ld;
  for (Index left = 0; left < series; left += kSeries) {
    const Index width = std::min(kSeries, series - left);
    double low[kSeries], high[kSeries], *tile = out + left * series_step;
    for (Index s = 0, k = j + left; s < width; ++s, ++k) {
      low[s] = weight_[k] > 0 ? (raw_.low[k] - mean_[k]) * weight_[k] : 0;
      high[s] = weight_[k] > 0 ? (raw_.high[k] - mean_[k]) * weight_[k] : 0;
    }
    const auto clip = [&](double& value, Index s) { value = std::min(std::max(value, low[s]), high[s]); };
    for (Index i = 0; i < times && raw_.row_major(); ++i) {
      for (Index s = 0; s < width; ++s) clip(tile[i * ld + s], s);
    }
    for (Index s = 0; s < width && !raw_.row_major(); ++s) {
      for (Index i = 0; i < times; ++i) clip(tile[s * ld + i], s);
    }
  }
  for (Index i = 0; i < times && raw_.row_weights; ++i) {
    const double weight = raw_.row_weights[t + i];
    for (Index s = 0; s < series && weight < 1; ++s) out[i * time_step + s * series_step] *= weight;
  }
}

Operand Panel::by_series() const {
  const auto [address, time_step, series_step] = raw_.whereabouts();
  return {cols(),
          rows(),
          !raw_.row_major(),
          [this](Index j, Index series, Index t, Index times, double* out, Index ld) {
            read(t, times, j, series, out, ld);
          },
          {address, series_step, time_step}};
}

Operand Panel::by_time() const {
  return {rows(), cols(), raw_.row_major(),
          [this](Index t, Index times, Index j, Index series, double* out, Index ld) {
            read(t, times, j, series, out, ld);
          },
          raw_.whereabouts()};
}

Matrix Panel::middle_rows(Index first, Index count) const {
  if (count == 0) return Matrix(0, cols());
  Matrix out(raw_.row_major() ? cols() : count, raw_.row_major() ? count : cols());
  read(first, count, 0, cols(), out.data(), out.rows());
  if (raw_.row_major()) out.transposeInPlace();
  return out;
}

Matrix Panel::scores(const MatrixView& loadings) const { return times(by_time(), loadings); }

Panel Panel::without(const MatrixView& loadings) const {
  if (removed_loadings_.cols() > 0) throw std::logic_error("factors were removed from this panel already");
  Panel rest = *this;
  rest.removed_scores_ = scores(loadings);
  rest.removed_loadings_ = loadings;
  return rest;
}

}  // namespace lagfactor
