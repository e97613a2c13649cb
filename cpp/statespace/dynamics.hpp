// The factors' VAR: its stationary law, and its part of the M step.
#pragma once

#include "statespace/model.hpp"

namespace lagfactor::statespace {

// The inverse of a covariance matrix. `valid` is false unless it is finite and positive definite.
struct Inverse {
  explicit Inverse(const MatrixView& covariance);

  Matrix matrix;
  double log_determinant;  // of the covariance
  bool valid;
};

// The covariance of (f_t, ..., f_{t-p+1}); NaN unless the VAR is stationary.
Matrix stationary_covariance(const Matrix& transition, const Matrix& shock);

// Expected second moments of a path of factors.
struct PathMoments {
  Matrix first;  // of (f_{p-1}, ..., f_0)
  Matrix later;  // of (f_t, ..., f_{t-p}), summed over the `count` months from p on
  Index count;
};

// Moves to a stationary VAR under which the path's expected log density, that of its start included, is no
// lower. At a fixed point the gradient is zero.
void improve_dynamics(const PathMoments& moments, Matrix& transition, Matrix& shock);

}  // namespace lagfactor::statespace
