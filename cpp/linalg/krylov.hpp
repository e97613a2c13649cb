// An orthonormal Krylov basis V of a symmetric A, and the tridiagonal V' A V.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "linalg/basis.hpp"
#include "runtime/random.hpp"

namespace lagfactor {

template <class T>
class Krylov {
 public:
  Krylov(const Padded<T>& a, Index capacity) : a_(a), basis_(a, capacity + 1) {}

  Index steps() const { return alpha.size(); }
  Matrix combination(const MatrixView& coefficients) const { return basis_.combination(coefficients); }

  // Goes on from a new direction orthogonal to the basis: the guess, if any, with some noise.
  void restart(const Vector& guess = {}) {
    auto v = column(steps());
    v.setZero();
    for (Index i = 0; i < a_.rows(); ++i) v[i] = static_cast<T>(random_.uniform() - 0.5);
    if (guess.size() > 0) v.head(a_.rows()) += (guess * (10 * v.norm() / guess.norm())).template cast<T>();
    v *= static_cast<T>(1 / orthogonalize(steps()));
    if (!beta.empty()) beta.back() = 0;
  }

  // From here on, works outside the basis so far, on the Schur complement of V' A V - x I: A there, plus a
  // multiple of v v' for the next basis vector v. That has an eigenvalue above x for each one of A that
  // V' A V lacks, even if V holds part of its eigenvector.
  void restart_outside(double x) {
    double pivot = x - alpha[0];
    for (Index j = 1; j < steps(); ++j) pivot = x - alpha[j] - beta[j - 1] * beta[j - 1] / pivot;
    border_ = column(steps());
    border_weight_ = static_cast<T>(beta.back() * beta.back() / pivot);
    restart();
  }

  // A v_j = beta_{j-1} v_{j-1} + alpha_j v_j + beta_j v_{j+1}.
  void step() {
    const Index j = steps();
    auto w = column(j + 1);
    basis_.multiply(j);
    if (border_.size() > 0) w += border_weight_ * border_.dot(column(j)) * border_;
    if (j > 0) w -= static_cast<T>(beta[j - 1]) * column(j - 1);
    alpha.push_back(column(j).dot(w));
    w -= static_cast<T>(alpha[j]) * column(j);
    beta.push_back(j + 1 < a_.rows() ? orthogonalize(j + 1) : 0);
    norm = std::max(norm, std::abs(alpha[j]) + beta[j] + (j > 0 ? beta[j - 1] : 0));
    if (beta[j] > 1e-3 * std::numeric_limits<T>::epsilon() * norm) {
      w *= static_cast<T>(1 / beta[j]);
    } else if (j + 1 < a_.rows()) {
      restart();  // the basis spans an invariant subspace
    }
  }

  std::vector<double> alpha, beta;
  double norm = 0;  // bounds the tridiagonal matrix

 private:
  auto column(Index j) const { return basis_.column(j); }

  // Makes column j orthogonal to those before it, again if much cancels. Returns its norm, or 0 if
  // nothing but round-off is left.
  double orthogonalize(Index j) {
    double before = column(j).norm();
    for (int pass = 0; pass < 3; ++pass) {
      basis_.project_out(j);
      const double after = column(j).norm();
      if (after > 0.7 * before) return after;
      before = after;
    }
    return 0;
  }

  const Padded<T>& a_;
  Basis<T, 1> basis_;
  Eigen::Matrix<T, Eigen::Dynamic, 1> border_;
  T border_weight_ = 0;
  Random random_{0};
};

}  // namespace lagfactor
