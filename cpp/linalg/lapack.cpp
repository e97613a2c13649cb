#include "linalg/lapack.hpp"

#include <atomic>
#include <stdexcept>
#include <string>

namespace lagfactor {

Lapack (*borrow_lapack)() = nullptr;

namespace {

std::atomic<const Lapack*> borrowed_lapack{nullptr};

// SciPy's LAPACK counts in 32 bits, and some routines multiply two counts.
int lapack_size(Index size) {
  if (size > 46340) throw std::length_error("LAPACK takes orders up to 46340, not " + std::to_string(size));
  return static_cast<int>(size);
}

}  // namespace

const Lapack& lapack() {
  // No lock is held while Python runs: threads that come together each borrow the same pointers.
  if (!borrowed_lapack) ask_lead([] { borrowed_lapack = new Lapack(borrow_lapack()); });
  return *borrowed_lapack;
}

Eigenpairs lapack_eigenpairs(const MatrixView& a, Index count) {
  int n = lapack_size(a.rows()), first = n - static_cast<int>(count) + 1, found = 0, info = 0;
  int work_size = 64 * n, integers_size = 10 * n;
  double unused = 0, tolerance = 0;
  Matrix copy = a, vectors(n, count);
  Vector values(n), work(work_size);
  std::vector<int> support(2 * n), integers(integers_size);
  lapack().dsyevr("V", "I", "L", &n, copy.data(), &n, &unused, &unused, &first, &n, &tolerance, &found,
                  values.data(), vectors.data(), &n, support.data(), work.data(), &work_size, integers.data(),
                  &integers_size, &info);
  if (info == 0 && found == count) return {values.head(count).reverse(), vectors.rowwise().reverse()};

  // Bisection can fail when the range ends inside a tight cluster; the QR algorithm does not.
  copy = a;
  lapack().dsyev("V", "L", &n, copy.data(), &n, values.data(), work.data(), &work_size, &info);
  if (info != 0) throw std::runtime_error("LAPACK's dsyev failed with code " + std::to_string(info));
  return {values.tail(count).reverse(), copy.rightCols(count).rowwise().reverse()};
}

GramRoot::GramRoot(const MatrixView& a) : pivots(a.rows()) {
  int n = lapack_size(a.rows()), rank = 0, info = 0;
  double tolerance = 1e-15 * a.diagonal().maxCoeff();
  Matrix factor = a;
  Vector work(2 * n);
  lapack().dpstrf("L", &n, factor.data(), &n, pivots.data(), &rank, &tolerance, work.data(), &info);
  if (info < 0) throw std::runtime_error("LAPACK's dpstrf failed with code " + std::to_string(info));
  for (int& pivot : pivots) --pivot;
  z = Matrix::Zero(n, rank);
  for (Index j = 0; j < rank; ++j) {
    for (Index i = j; i < n; ++i) z(pivots[i], j) = factor(i, j);
  }
}

Matrix GramRoot::preimage(const MatrixView& v) const {
  Matrix w = Matrix::Zero(z.rows(), v.cols());
  for (Index j = z.cols() - 1; j >= 0; --j) {  // back substitution
    const Vector known = w.transpose() * z.col(j);
    w.row(pivots[j]) = (v.row(j) - known.transpose()) / z(pivots[j], j);
  }
  return w;
}

}  // namespace lagfactor
