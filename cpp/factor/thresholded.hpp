// The estimators on thresholded lag sums T(k).
#pragma once

#include "factor/sandwich.hpp"
#include "factor/sparse_lags.hpp"
#include "linalg/block_krylov.hpp"

namespace lagfactor {

// The sandwiches T(k) W T(k)' for the weight of this basis. `plain` is the same without a threshold: its
// regression losses still choose q.
Sandwich thresholded_sandwich(SparseLags& lagged, const MatrixView& basis, const Sandwich& plain);

// The panel's numerical rank, counted up to `size`. A few rows usually show it, without a decomposition.
Index rank_up_to(Source& source, Index size);

// M = sum_k T(k) T(k)' / n^2 (Chang, Guo and Yao, 2018), known by its products alone.
class Pooled {
 public:
  // The spectrum gets up to `size` entries.
  Pooled(std::shared_ptr<SparseLags> lagged, Index size);

  // Up to count leading eigenvectors of M: as many as the spectrum has entries.
  Directions directions(Index count);

  Vector spectrum;        // the leading eigenvalues of M that are above round-off
  bool converged = true;  // of all that was asked so far

 private:
  void iterate(Index count, double tolerance);
  void settle(Eigenpairs pairs);

  std::shared_ptr<SparseLags> lagged_;
  Index size_;
  std::optional<BlockKrylov> krylov_;
  Matrix vectors_;
};

}  // namespace lagfactor
