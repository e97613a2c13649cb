#include "statespace/dynamics.hpp"

#include <cmath>
#include <limits>

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor::statespace {
namespace {

Matrix companion(const Matrix& transition) {
  const Index r = transition.rows(), size = transition.cols();
  Matrix out = Matrix::Zero(size, size);
  out.topRows(r) = transition;
  out.bottomLeftCorner(size - r, size - r).setIdentity();
  return out;
}

// a b a' for a symmetric b.
Matrix congruent(const Matrix& a, const Matrix& b) {
  const Matrix out = combine(combine(a, b), Matrix(a.transpose()));
  return (out + out.transpose()) / 2;
}

// The sum of a^k b a'^k, by doubling. NaN if a has a root within about 1e-6 of the unit circle, or beyond.
Matrix lyapunov_sum(Matrix a, Matrix b) {
  for (int doubling = 0; doubling < 25; ++doubling) {
    b += congruent(a, b);
    a = combine(a, a);
    if (a.squaredNorm() < 1e-20) return b;
  }
  return b * std::numeric_limits<double>::quiet_NaN();
}

Matrix residual_moments(const PathMoments& moments, const Matrix& transition) {
  const Index r = transition.rows();
  Matrix filter(r, r + transition.cols());
  filter.leftCols(r).setIdentity();
  filter.rightCols(transition.cols()) = -transition;
  return congruent(filter, moments.later);
}

// Minus twice the expected log density, but for a constant.
double path_deviance(const PathMoments& moments, const Matrix& transition, const Matrix& shock) {
  const Inverse start(stationary_covariance(transition, shock)), step(shock);
  if (!start.valid || !step.valid) return std::numeric_limits<double>::infinity();
  return start.log_determinant + start.matrix.cwiseProduct(moments.first).sum() +
         moments.count * step.log_determinant +
         step.matrix.cwiseProduct(residual_moments(moments, transition)).sum();
}

}  // namespace

Inverse::Inverse(const MatrixView& covariance) {
  const Matrix root = whitener(covariance).transpose();
  matrix = inner(root, root);
  log_determinant = -2 * root.diagonal().array().log().sum();
  valid = std::isfinite(log_determinant) && matrix.allFinite();
}

Matrix stationary_covariance(const Matrix& transition, const Matrix& shock) {
  Matrix shocks = Matrix::Zero(transition.cols(), transition.cols());
  shocks.topLeftCorner(shock.rows(), shock.rows()) = shock;
  return lyapunov_sum(companion(transition), shocks);
}

void improve_dynamics(const PathMoments& moments, Matrix& transition, Matrix& shock) {
  // With C the companion matrix and G the stationary covariance, the start's deviance falls at the rate
  // 2 X C G in C and X in the shocks' covariance, where X = C' X C + G^-1 first G^-1 - G^-1. These slopes
  // join the normal equations of least squares.
  const Index r = transition.rows(), size = transition.cols();
  const Matrix c = companion(transition), g = stationary_covariance(transition, shock);
  const Matrix precision = Inverse(g).matrix;
  const Matrix x = lyapunov_sum(c.transpose(), congruent(precision, moments.first) - precision);
  const Matrix slope = combine(shock, combine(x.topRows(r), combine(c, g)));
  const Matrix best = combine(Matrix(moments.later.topRightCorner(r, size) + slope),
                              Inverse(moments.later.bottomRightCorner(size, size)).matrix);
  const Matrix best_shock =
      (residual_moments(moments, best) + congruent(shock, x.topLeftCorner(r, r))) / double(moments.count);

  const double before = path_deviance(moments, transition, shock);
  for (double share = 1; share > 1e-4; share /= 2) {
    const Matrix tried = transition + share * (best - transition);
    const Matrix tried_shock = shock + share * (best_shock - shock);
    if (path_deviance(moments, tried, tried_shock) <= before) {
      transition = tried, shock = tried_shock;
      return;
    }
  }
}

}  // namespace lagfactor::statespace
