// The user's array, and a centred and scaled view of it that copies nothing.
#pragma once

#include <stdexcept>

#include "linalg/operand.hpp"

namespace lagfactor {

// Time down the rows; float64 or float32 with any steps.
struct RawPanel {
  const void* data;
  bool single;
  Index rows, cols, row_step, col_step;
  // If outliers are treated: bounds for each series, and perhaps a weight w_t for each row. A Panel then
  // reads w_t (clipped y_t - mean), and the mean is weighted by w, so that the columns still sum to zero.
  const double *low = nullptr, *high = nullptr, *row_weights = nullptr;

  RawPanel middle_rows(Index first, Index count) const;
  Whereabouts whereabouts() const;
  double at(Index t, Index j) const;
  // Whether the series of one time point, rather than the times of one series, are neighbours in memory.
  bool row_major() const { return rows == 1 || (cols > 1 && std::abs(col_step) <= std::abs(row_step)); }

  static RawPanel of(const Matrix& y) { return {y.data(), false, y.rows(), y.cols(), 1, y.rows()}; }
  static RawPanel of(const RowMatrix& y) { return {y.data(), false, y.rows(), y.cols(), y.cols(), 1}; }
};

struct NotFinite : std::invalid_argument {
  NotFinite()
      : std::invalid_argument("The panel has values that are not finite, or too large to subtract.") {}
};

// Means and standard deviations (divisor n), safe at any scale. The deviation is 0 exactly for a constant.
struct ColumnStats {
  Vector mean, deviation;
  Vector peak = {};  // about the largest |y - mean| / deviation, where the rows were scanned as they are
};
ColumnStats column_stats(const RawPanel& y);

// A fit sees (y - mean) weight. Standardised, the weight is 1 / deviation. Otherwise it is one power of two,
// the unit, which keeps squares in range and changes no digit. A constant column has weight 0.
struct Scaling {
  Scaling(ColumnStats stats, bool standardize);
  Vector mean, deviation, peak, weight;
  double unit = 1;
};

// (y - mean) weight, less any factors that were removed.
class Panel {
 public:
  Panel(const RawPanel& raw, Vector mean, Vector weight)
      : raw_(raw), mean_(std::move(mean)), weight_(std::move(weight)) {}

  Index rows() const { return raw_.rows; }
  Index cols() const { return raw_.cols; }

  // Y', whose products sum over time, and Y, whose products sum over series. They refer to this panel.
  Operand by_series() const;
  Operand by_time() const;

  Matrix middle_rows(Index first, Index count) const;

  // Y A.
  Matrix scores(const MatrixView& loadings) const;

  // Y (I - A A').
  Panel without(const MatrixView& loadings) const;
  const Matrix& removed_scores() const { return removed_scores_; }

 private:
  void read(Index t, Index times, Index j, Index series, double* out, Index ld) const;
  void treat(Index t, Index times, Index j, Index series, double* out, Index ld) const;

  RawPanel raw_;
  Vector mean_, weight_;
  Matrix removed_scores_, removed_loadings_;
};

}  // namespace lagfactor
