#include "linalg/small.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "linalg/storage.hpp"

namespace lagfactor {

Eigenpairs dense_eigenpairs(const MatrixView& a, Index count) {
  if (count == 0) return {Vector(0), Matrix(a.rows(), 0)};
  if (a.rows() <= 64) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver{Matrix(a)};
    if (solver.info() == Eigen::Success) {
      return {solver.eigenvalues().tail(count).reverse(),
              solver.eigenvectors().rightCols(count).rowwise().reverse()};
    }
  }
  return lapack_eigenpairs(a, count);
}

Vector dense_eigenvalues(const MatrixView& a) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver{Matrix(a), Eigen::EigenvaluesOnly};
  return solver.info() == Eigen::Success ? solver.eigenvalues().reverse()
                                         : lapack_eigenpairs(a, a.rows()).values;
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
