// What the estimators of matrix and tensor series take from the data.
#pragma once

#include <string>

#include "factor/tensor_series.hpp"

namespace lagfactor {

// With y_{t,i} a mode's fibres and O_ij = sum_t y_{t,i} y_{t-k,j}' / (n - k), its term for lag k is
//   "wauto": sum_ij O_ij W_j O_ij', with W_j the weight of fibre j, whose rank is that mode's entry of qs
//   "topup": sum_ij O_ij O_ij'
//   "tipup": (sum_i O_ii) (sum_i O_ii)'
struct ModeEstimator {
  std::string method;
  Lags lags;
  std::vector<Index> qs;
};

// A mode's terms, and all the eigenpairs of their sum. The leading vectors are its loadings.
struct ModeSpectrum {
  explicit ModeSpectrum(std::vector<Matrix> terms);
  std::vector<Matrix> terms;
  Eigenpairs pairs;
};

// Every mode, from the whole series.
std::vector<ModeSpectrum> first_pass(const TensorSeries& y, const ModeEstimator& estimator);

struct Sweep {
  std::vector<Matrix> loadings;
  std::vector<Vector> values;  // each mode's eigenvalues
  double energy = 0;           // the squares that the new factors hold
  double moved = 0;            // the largest subspace distance, if the ranks stayed
};

// Each mode in turn, at these ranks, with the others projected on their latest loadings.
Sweep sweep(const TensorSeries& y, const ModeEstimator& estimator, std::vector<Matrix> loadings,
            const std::vector<Index>& ranks);

// The squares that the factors of these loadings hold.
double factor_energy(const TensorSeries& y, const std::vector<Matrix>& loadings);

// Up to count leading principal components of the cells, not centred: each one's share of the squares, and
// its scores, of length 1.
Eigenpairs uncentred_components(const TensorSeries& y, Index count);

}  // namespace lagfactor
