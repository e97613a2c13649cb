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
}

}  // namespace

RawPanel RawPanel::middle_rows(Index first, Index count) const {
  const Index bytes = first * row_step * (single ? 4 : 8);
  return {static_cast<const char*>(data) + bytes, single, count, cols, row_step, col_step};
}

double RawPanel::at(Index t, Index j) const {
  const Index offset = t * row_step + j * col_step;
  return single ? static_cast<const float*>(data)[offset] : static_cast<const double*>(data)[offset];
}

ColumnStats column_stats(const RawPanel& y) {
  // Sums are taken about the median of three rows: close enough to the mean that little cancels.
  Vector shift(y.cols);
  for (Index j = 0; j < y.cols; ++j) {
    const double a = y.at(0, j), b = y.at(y.rows / 2, j), c = y.at(y.rows - 1, j);
    shift[j] = std::max(std::min(a, b), std::min(std::max(a, b), c));
  }

  // Tasks split the long side, so the partial sums stay small.
  const Index parts = y.rows * y.cols < 100'000 ? 1 : team_size(), time_parts = y.rows > y.cols ? parts : 1;
  const Index series_parts = parts / time_parts, wide = 2048, high = 2048;
  Matrix sum = Matrix::Zero(y.cols, time_parts), squares = sum;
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
                      &sum(j, when), &squares(j, when));
        });
      }
    }
  });

  ColumnStats stats{std::move(shift), Vector(y.cols)};
  for (Index j = 0; j < y.cols; ++j) {
    const double offset = sum.row(j).sum() / y.rows, power = squares.row(j).sum() / y.rows;
    const double variance = power - offset * offset;
    if (power < 1e290 && variance > 1e-290 && variance > 1e-4 * power) {
      stats.mean[j] += offset;
      stats.deviation[j] = std::sqrt(variance);
    } else {
      check_interrupt();
      careful_stats(y, j, stats);
    }
  }
  return stats;
}

Scaling::Scaling(ColumnStats stats, bool standardize)
    : mean(std::move(stats.mean)), deviation(std::move(stats.deviation)), weight(mean.size()) {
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
  if (removed_loadings_.cols() == 0) return;
  const auto scores = removed_scores_.middleRows(t, times),
             loadings = removed_loadings_.middleRows(j, series);
  const auto &along = across ? loadings : scores, &between = across ? scores : loadings;
  Tile(out, run, runs, Eigen::OuterStride<>(ld)) -= combine(along, between.transpose());
}

Operand Panel::by_series() const {
  return {cols(), rows(), !raw_.row_major(),
          [this](Index j, Index series, Index t, Index times, double* out, Index ld) {
            read(t, times, j, series, out, ld);
          }};
}

Operand Panel::by_time() const {
  return {rows(), cols(), raw_.row_major(),
          [this](Index t, Index times, Index j, Index series, double* out, Index ld) {
            read(t, times, j, series, out, ld);
          }};
}

Matrix Panel::middle_rows(Index first, Index count) const {
  if (count == 0) return Matrix(0, cols());
  Matrix out(raw_.row_major() ? cols() : count, raw_.row_major() ? count : cols());
  read(first, count, 0, cols(), out.data(), out.rows());
  if (raw_.row_major()) out.transposeInPlace();
  return out;
}

Panel Panel::without(const MatrixView& loadings) const {
  if (removed_loadings_.cols() > 0) throw std::logic_error("factors were removed from this panel already");
  Panel rest = *this;
  if (rows() < cols()) {
    rest.removed_scores_ = times(by_time(), loadings);
  } else {
    lagged_times(by_series(), loadings, {}, &rest.removed_scores_);
  }
  rest.removed_loadings_ = loadings;
  return rest;
}

}  // namespace lagfactor
