#include "linalg/small.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <optional>

#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "linalg/storage.hpp"

namespace lagfactor {
namespace {

// Overwrites the reflectors below the subdiagonal with their product.
void multiply_reflectors(Matrix& q, const Vector& coefficients) {
  const Index size = q.rows();
  Vector work(size);
  for (Index k = size - 1; k >= 0; --k) {
    const Index corner = size - k - 1;
    if (corner > 0) {
      q.bottomRightCorner(corner, corner)
          .applyHouseholderOnTheLeft(q.col(k).tail(corner - 1), coefficients[k], work.data());
    }
    for (Index i = 0; i < size; ++i) q(i, k) = i == k;
  }
}

// Rising eigenvalues, and their vectors if wanted, by the steps of Eigen's SelfAdjointEigenSolver. That class
// would also compile blocked matrix products, which it never runs. Empty if the QR steps do not converge.
std::optional<Eigenpairs> rising_eigenpairs(const MatrixView& a, bool with_vectors) {
  const Index size = a.rows();
  double scale = 0;
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) scale = std::max(scale, std::abs(a(i, j)));
  }
  if (scale == 0) scale = 1;
  if (size == 1) return Eigenpairs{Vector::Constant(1, a(0, 0)), Matrix::Identity(1, 1)};
  Matrix q = a / scale;
  Vector coefficients(size - 1), diagonal(size), off(size - 1);
  Eigen::internal::tridiagonalization_inplace(q, coefficients);
  for (Index i = 0; i < size; ++i) diagonal[i] = q(i, i);
  for (Index i = 1; i < size; ++i) off[i - 1] = q(i, i - 1);
  if (with_vectors) multiply_reflectors(q, coefficients);
  if (Eigen::internal::computeFromTridiagonal_impl(diagonal, off, 30, with_vectors, q) != Eigen::Success)
    return std::nullopt;
  diagonal *= scale;
  return Eigenpairs{std::move(diagonal), std::move(q)};
}

}  // namespace

Eigenpairs dense_eigenpairs(const MatrixView& a, Index count) {
  if (count == 0) return {Vector(0), Matrix(a.rows(), 0)};
  auto pairs = a.rows() <= 64 ? rising_eigenpairs(a, true) : std::nullopt;
  if (!pairs) return lapack_eigenpairs(a, count);
  return {pairs->values.tail(count).reverse(), pairs->vectors.rightCols(count).rowwise().reverse()};
}

Vector dense_eigenvalues(const MatrixView& a) {
  if (auto pairs = rising_eigenpairs(a, false)) return pairs->values.reverse();
  return lapack_eigenpairs(a, a.rows()).values;
}

Matrix nested_eigenvalues(const MatrixView& a) {
  const Index size = a.rows();
  const double norm = a.trace();
  Matrix out = Matrix::Zero(size, size);
  if (!(norm > 0)) return out;
  const Matrix scaled = a / norm;
  const Buffer<double> work(kBlock * size * (size + 4));
  if (size > 100 || !kernels().nested_eigenvalues(scaled.data(), size, out.data(), work.data())) {
    out.setZero();
    parallel_for(size, [&](Index j) {
      out.col(j).head(j + 1) = dense_eigenvalues(scaled.topLeftCorner(j + 1, j + 1));
    });
  }
  for (Index j = 0; j < size; ++j) std::sort(&out(0, j), &out(0, j) + size, std::greater<>());
  return norm * out.cwiseMax(0);
}

Matrix whitener(const MatrixView& a, double floor) {
  constexpr double kTolerance = 1e-13;
  const Index size = a.rows();
  Matrix w = Matrix::Identity(size, size);
  for (Index j = 0; j < size; ++j) {  // Gram-Schmidt in the metric a
    double pivot = a(j, j);
    for (Index i = 0; i < j; ++i) {
      const double overlap = w.col(i).head(i + 1).dot(a.col(j).head(i + 1));
      w.col(j).head(i + 1) -= overlap * w.col(i).head(i + 1);
      pivot -= overlap * overlap;
    }
    w.col(j) *= pivot > std::max(floor, kTolerance * a(j, j)) ? 1 / std::sqrt(pivot) : 0;
  }
  return w;
}

}  // namespace lagfactor
