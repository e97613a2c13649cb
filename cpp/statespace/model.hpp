// The dynamic factor model of monthly and quarterly series, on a grid of months:
//   f_t = A_1 f_{t-1} + ... + A_p f_{t-p} + shock,   u_it = rho_i u_{i,t-1} + shock,
//   y_it = sum_j w_ij (loading_i' f_{t-j} + u_{i,t-j}),
// all stationary. A monthly series has the one weight 1.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace lagfactor::statespace {

constexpr Index kSpan = 5;  // the months that one quarterly value may cover
using Weights = Eigen::Matrix<double, kSpan, 1>;

struct Parameters {
  Matrix loadings;    // series x r
  Matrix transition;  // [A_1 ... A_p]
  Matrix shock;       // the covariance of the factors' shocks
  Vector rho;
  Vector variance;  // of each series' own shocks

  Index rank() const { return loadings.cols(); }
  Index order() const { return transition.cols() / rank(); }
};

// The first max(p, kSpan - 1) months are empty, and quarterly values lie a multiple of three months apart.
struct Observations {
  MatrixView values;   // months x series, the monthly ones first; a gap is NaN
  MatrixView weights;  // kSpan x quarterly series, the latest month first

  Index months() const { return values.rows(); }
  Index series() const { return values.cols(); }
  Index monthly() const { return values.cols() - weights.cols(); }
  Weights weights_of(Index i) const {
    return i < monthly() ? Weights(Weights::Unit(0)) : Weights(weights.col(i - monthly()));
  }
};

// Throw unless the arrays are as described. They may have come from a file.
void require_shapes(bool fit);
void check_shapes(const Observations& data, const Parameters& model);

}  // namespace lagfactor::statespace
