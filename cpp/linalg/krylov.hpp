// An orthonormal Krylov basis V of a symmetric A, and the tridiagonal V' A V.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "linalg/dispatch.hpp"
#include "linalg/storage.hpp"
#include "runtime/random.hpp"

namespace lagfactor {

template <class T>
class Krylov {
 public:
  Krylov(const Padded<T>& a, Index capacity)
      : a_(a),
        size_(round_up(a.rows(), kBlock)),
        parts_(count_parts(size_ * size_ * Index{sizeof(T)})),
        basis_(a.ld() * (capacity + 1)),
        products_(size_, parts_),
        overlaps_(capacity + 1, parts_) {}

  Index steps() const { return alpha.size(); }
  const T* basis() const { return basis_.data(); }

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
    multiply(j);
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
  static constexpr Index kSharedBytes = 600'000;  // below this, a product is too short to share

  // A matrix too large for the threads' own caches is cut finer, so that a faster thread does more.
  static Index count_parts(Index bytes) {
    return bytes < kSharedBytes || team_size() == 1 ? 1 : team_size() * (bytes < 10 * kSharedBytes ? 1 : 4);
  }

  using Column = Eigen::Map<Eigen::Matrix<T, Eigen::Dynamic, 1>, Eigen::Aligned64>;
  Column column(Index j) const { return {basis_.data() + j * a_.ld(), size_}; }

  // Column j + 1 = A column j. Threads take equal areas of the triangle, and every other product runs
  // backwards, to start on what the cache still holds.
  void multiply(Index j) {
    const auto edge = [&](Index part) {
      return round_up(std::lround(size_ * (1 - std::sqrt(1 - double(part) / parts_))), 8);
    };
    parallel_for(parts_, [&](Index part) {
      const Index begin = edge(part), end = edge(part + 1);
      std::fill_n(products_.column(part), size_, T{0});
      for (Index done = 0; done < end - begin; done += 32) {
        const Index width = std::min<Index>(32, end - begin - done),
                    left = j % 2 ? end - done - width : begin + done;
        kernel_.symmetric_product(a_.data(), size_, a_.ld(), left, left + width, column(j).data(),
                                  products_.column(part));
      }
    });
    column(j + 1) = products_.map().col(0);
    for (Index part = 1; part < parts_; ++part) column(j + 1) += products_.map().col(part);
  }

  // Makes column j orthogonal to those before it, again if much cancels. Returns its norm, or 0 if
  // nothing but round-off is left.
  double orthogonalize(Index j) {
    double before = column(j).norm();
    for (int pass = 0; pass < 3; ++pass) {
      project_out(j);
      const double after = column(j).norm();
      if (after > 0.7 * before) return after;
      before = after;
    }
    return 0;
  }

  // Each thread owns the same rows of the basis at every step.
  void project_out(Index j) {
    const Index parts =
        size_ * j * Index{sizeof(T)} < kSharedBytes / 3 ? 1 : std::min<Index>(parts_, team_size());
    const auto over_rows = [&](auto kernel, bool own_overlaps) {
      parallel_for(parts, [&](Index part) {
        const Index top = size_ / kBlock * part / parts * kBlock,
                    bottom = size_ / kBlock * (part + 1) / parts * kBlock;
        kernel(basis() + top, bottom - top, column(j).data() + top,
               overlaps_.column(own_overlaps ? part : 0));
      });
    };
    over_rows([&](const T* v, Index rows, T* w, T* h) { kernel_.inner_products(v, rows, a_.ld(), j, w, h); },
              true);
    for (Index part = 1; part < parts; ++part)
      overlaps_.map().col(0).head(j) += overlaps_.map().col(part).head(j);
    over_rows(
        [&](const T* v, Index rows, T* w, T* h) { kernel_.subtract_combination(v, rows, a_.ld(), j, h, w); },
        false);
  }

  const TypedKernels<T>& kernel_ = kernels_for<T>();
  const Padded<T>& a_;
  const Index size_, parts_;
  Buffer<T> basis_;
  Padded<T> products_, overlaps_;
  Eigen::Matrix<T, Eigen::Dynamic, 1> border_;
  T border_weight_ = 0;
  Random random_{0};
};

}  // namespace lagfactor
