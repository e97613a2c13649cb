#include "factor/filtered.hpp"

#include <algorithm>

#include "linalg/dispatch.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

// A piece is read into the first-level cache: so many runs of neighbours in memory, each so long.
constexpr Index kPieceRuns = 32, kPieceRun = 128, kPieceLd = kPieceRun + 8;
constexpr Index kPieceCells = kPieceLd * (kPieceRuns + FilteredPanel::kOrder);

struct PieceShape {
  explicit PieceShape(bool across)
      : times(across ? kPieceRuns : kPieceRun), series(across ? kPieceRun : kPieceRuns) {}
  Index times, series;
};

using Run = Eigen::Map<Eigen::ArrayXd>;

Matrix padded_below(const MatrixView& x, double sign) {
  Matrix out = Matrix::Zero(x.rows() + kBlock, x.cols());
  out.topRows(x.rows()) = sign * x;
  return out;
}

// sums[i] += sum_r x[r, i] x[r, i - back] over the runs r of a piece, a few i at a time in registers.
void add_down_rows(const double* x, Index back, Index runs, Index length, double* sums) {
  using Few = Eigen::Array<double, 8, 1>;
  Index i = 0;
  for (; i + 8 <= length; i += 8) {
    Few sum = Few::Zero();
    for (Index r = 0; r < runs; ++r)
      sum += Few::Map(x + r * kPieceLd + i) * Few::Map(x + r * kPieceLd + i - back);
    Few::Map(sums + i) += sum;
  }
  for (; i < length; ++i) {
    for (Index r = 0; r < runs; ++r) sums[i] += x[r * kPieceLd + i] * x[r * kPieceLd + i - back];
  }
}

}  // namespace

Matrix Sides::times(const MatrixView& v) const { return Sides{by_series, by_time}.transposed_times(v); }

Matrix Sides::transposed_times(const MatrixView& u) const {
  if (u.cols() == 0) return Matrix(by_series.rows, 0);
  if (!wide()) return lagfactor::times(by_series, u);
  Matrix out;
  lagged_times(by_time, u, {}, &out);
  return out;
}

Matrix Sides::own_lag_sums(Index reach) const {
  const Index n = by_time.rows, p = by_time.depth;
  const bool across = by_time.along_depth;
  const PieceShape piece(across);
  Matrix sums = Matrix::Zero(p, reach + 1);
  parallel_for((p + piece.series - 1) / piece.series, [&](Index task) {
    alignas(64) double x[kPieceCells];
    const Index j = task * piece.series, series = std::min(piece.series, p - j);
    for (Index t = 0; t < n; t += piece.times - reach) {
      // The piece starts `reach` rows early, so that each product is in exactly one piece.
      const Index early = std::min(t, reach), times = early + std::min(piece.times - reach, n - t);
      by_time.read(t - early, times, j, series, x, kPieceLd);
      for (Index k = 0; k <= reach; ++k) {
        const Index first = std::max(early, k), count = times - first;
        if (count <= 0) break;
        if (across) {
          add_down_rows(x + first * kPieceLd, k * kPieceLd, count, series, &sums(j, k));
          continue;
        }
        for (Index r = 0; r < series; ++r) {
          double* now = x + r * kPieceLd + first;
          sums(j + r, k) += (Run(now, count) * Run(now - k, count)).sum();
        }
      }
    }
  });
  return sums;
}

Vector Sides::row_energies() const { return Sides{by_series, by_time}.own_lag_sums(0); }

Matrix Sides::middle_rows(Index first, Index count) const {
  const Index p = by_time.depth;
  Matrix out(by_time.along_depth ? p : count, by_time.along_depth ? count : p);
  by_time.read(first, count, 0, p, out.data(), out.rows());
  if (by_time.along_depth) out.transposeInPlace();
  return out;
}

FilteredPanel::FilteredPanel(const Panel& panel, Vector weights, const MatrixView& scores,
                             const MatrixView& loadings, Matrix taps)
    : panel_(panel.by_time()),
      weights_(std::move(weights)),
      scores_(padded_below(scores, -1)),
      loadings_(padded_below(loadings, 1)),
      taps_(std::move(taps)) {}

Sides FilteredPanel::sides() const {
  const Index n = panel_.rows - taps_.cols() + 1, p = panel_.depth;
  return {
      {n, p, panel_.along_depth,
       [this](Index t, Index times, Index j, Index series, double* out, Index ld) {
         read(t, times, j, series, out, ld);
       }},
      {p, n, !panel_.along_depth, [this](Index j, Index series, Index t, Index times, double* out, Index ld) {
         read(t, times, j, series, out, ld);
       }}};
}

void FilteredPanel::read(Index t, Index times, Index j, Index series, double* out, Index ld) const {
  const bool across = panel_.along_depth;
  const PieceShape piece(across);
  for (Index down = 0; down < times; down += piece.times) {
    for (Index right = 0; right < series; right += piece.series) {
      read_piece(t + down, std::min(piece.times, times - down), j + right,
                 std::min(piece.series, series - right),
                 out + (across ? down * ld + right : right * ld + down), ld);
    }
  }
}

void FilteredPanel::read_piece(Index t, Index times, Index j, Index series, double* out, Index ld) const {
  alignas(64) double x[kPieceCells];
  const bool across = panel_.along_depth;
  const Index order = taps_.cols() - 1, run = across ? series : times + order,
              runs = across ? times + order : series;
  panel_.read(t, times + order, j, series, x, kPieceLd);

  const TypedKernels<double>& kernel = kernels().f64;
  const Index padded = round_up(run, kernel.lanes);
  for (Index r = 0; r < runs; ++r) std::fill(x + r * kPieceLd + run, x + r * kPieceLd + padded, 0.0);
  const Matrix &along = across ? loadings_ : scores_, &between = across ? scores_ : loadings_;
  if (along.cols() > 0) {
    kernel.thin_product(padded, runs, along.cols(), &along(across ? j : t, 0), along.rows(),
                        {&between(across ? t : j, 0), between.rows(), 1}, x, kPieceLd);
  }

  // term(r, k) is the share of tap k in run r of the result.
  const auto add_up = [&](Index count, Index length, auto term) {
    static_assert(kOrder == 3);
    for (Index r = 0; r < count; ++r) {
      if (order == 0) {
        Run(out + r * ld, length) = term(r, 0);
      } else {
        Run(out + r * ld, length) = term(r, 0) + term(r, 1) + term(r, 2) + term(r, 3);
      }
    }
  };
  using Fixed = Eigen::Map<const Eigen::ArrayXd>;
  if (across) {
    add_up(times, series, [&](Index r, Index k) {
      return weights_[t + r + order - k] * Fixed(&taps_(j, k), series) *
             Fixed(x + (r + order - k) * kPieceLd, series);
    });
  } else {
    add_up(series, times, [&](Index r, Index k) {
      return taps_(j + r, k) * Fixed(&weights_[t + order - k], times) *
             Fixed(x + r * kPieceLd + order - k, times);
    });
  }
}

}  // namespace lagfactor
