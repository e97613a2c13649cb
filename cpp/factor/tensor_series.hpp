// A series of matrices or tensors, stored with time last. Every product along a mode then reads long runs,
// and no mode needs an unfolded copy.
#pragma once

#include <vector>

#include "linalg/gram.hpp"
#include "moments/panel.hpp"

namespace lagfactor {

class TensorSeries {
 public:
  // Copies a panel whose columns are the cells, the last mode running fastest. reach is the largest lag.
  TensorSeries(const Panel& cells, std::vector<Index> sizes, Index reach);

  Index length() const { return length_; }
  Index cells() const { return cells_; }
  Index modes() const { return sizes_.size(); }
  Index size(Index mode) const { return sizes_.at(mode); }

  // Time down the rows, and a column for each cell.
  Tile values() const { return {data_.data(), length_, cells_, Eigen::OuterStride<>(ld_)}; }
  double energy() const;

  // The series y_{t,i} of the i-th fibre along a mode.
  RawPanel fibre(Index mode, Index i) const;

  // Each fibre along the mode, multiplied by a'.
  TensorSeries projected(Index mode, const MatrixView& a) const;

  // The series whose s-th observation is sum_t weights(s, t) y_{t + lag}.
  TensorSeries mixed(const MatrixView& weights, Index lag) const;

  // The same for the leading n - lag rows and columns of a lower triangular matrix, followed by zeros.
  TensorSeries mixed_lower(const Square& weights, Index lag) const;

  // sum_{t,i} x_{t,i} y_{t+k,i}' for each lag k, over the fibres of a mode. x has the shape of this series.
  std::vector<Matrix> fibre_products(Index mode, const TensorSeries& x, const Lags& lags) const;

 private:
  TensorSeries(std::vector<Index> sizes, Index length, Index reach);  // not initialised

  double* cell(Index j) const { return data_.data() + j * ld_; }
  Index cells_after(Index mode) const;
  void check_lag(Index lag) const;
  void mix(const Square& weights, Index lag, bool lower, TensorSeries& out) const;

  std::vector<Index> sizes_;
  Index cells_, length_, reach_;
  Index ld_;  // Each cell's series is followed by at least reach zeros, so lags never join two cells.
  Buffer<double> data_;
};

}  // namespace lagfactor
