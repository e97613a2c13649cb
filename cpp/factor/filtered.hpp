// A panel with its rows weighted, some components taken out, and a short filter run along each series.
// Like the panel, it is only ever read tile by tile.
#pragma once

#include "moments/panel.hpp"

namespace lagfactor {

// An n x p matrix X from both sides. Products walk along its long side.
struct Sides {
  Operand by_time, by_series;

  bool wide() const { return by_time.rows < by_time.depth; }
  const Operand& short_side() const { return wide() ? by_time : by_series; }
  Matrix times(const MatrixView& v) const;             // X v
  Matrix transposed_times(const MatrixView& u) const;  // X' u

  // (j, k): sum_t x_tj x_{t-k,j}, for k up to reach.
  Matrix own_lag_sums(Index reach) const;
  Vector row_energies() const;
  Matrix middle_rows(Index first, Index count) const;
};

// With R = diag(weights) (Y - scores loadings'), cell (t, j) is sum_k taps(j, k) R(t + order - k, j).
class FilteredPanel {
 public:
  static constexpr Index kOrder = 3;  // taps has one column, or kOrder + 1

  FilteredPanel(const Panel& panel, Vector weights, const MatrixView& scores, const MatrixView& loadings,
                Matrix taps);

  Sides sides() const;  // they refer to this object

 private:
  void read(Index t, Index times, Index j, Index series, double* out, Index ld) const;
  void read_piece(Index t, Index times, Index j, Index series, double* out, Index ld) const;

  Operand panel_;
  Vector weights_;
  Matrix scores_, loadings_, taps_;  // the first two are padded for the kernel, and scores_ is negated
};

}  // namespace lagfactor
