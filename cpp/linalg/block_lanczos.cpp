#include "linalg/block_lanczos.hpp"

#include "linalg/basis.hpp"
#include "linalg/thin.hpp"
#include "runtime/random.hpp"

namespace lagfactor {
namespace {

constexpr double kRoughTolerance = 1e-6;  // the residual sought, relative to each eigenvalue
constexpr double kSteepest = 1e5;  // beyond this ratio of eigenvalues, single precision blurs the smallest
constexpr double kSameValue = 1e-4;

// An orthonormal basis V, and the band matrix V' A V.
class BandLanczos {
 public:
  static constexpr Index kWidth = kKrylovWidth;

  BandLanczos(const Padded<float>& a, Index capacity)
      : basis_(a, capacity + kWidth), band_(Matrix::Zero(2 * kWidth, capacity)) {
    Random random(0);
    for (Index j = 0; j < kWidth; ++j) {
      basis_.column(j).setZero();
      for (Index i = 0; i < a.rows(); ++i) basis_.column(j)[i] = static_cast<float>(random.uniform() - 0.5);
    }
    orthonormalize_block(0);
  }

  Index size() const { return size_; }
  Matrix combination(const MatrixView& coefficients) const { return basis_.combination(coefficients); }

  // A V_j = V_{j-1} R_{j-1}' + V_j D_j + V_{j+1} R_j. The large terms go first. A second sweep over the whole
  // basis takes what round-off left, and another follows if much cancelled.
  void step() {
    const Index j = size_, next = size_ += kWidth;
    basis_.multiply(j);
    const auto overlaps = basis_.project_out(next, std::max<Index>(0, j - kWidth));
    band_.block<kWidth, kWidth>(0, j) = overlaps.rightCols<kWidth>().transpose().cast<double>();
    Small coupling = orthonormalize_block(next);
    for (int sweep = 0; sweep < 3; ++sweep) {
      basis_.project_out(next);
      const Small kept = orthonormalize_block(next);
      coupling = kept * coupling;
      if (kept.diagonal().minCoeff() > 0.7) break;
    }
    band_.block<kWidth, kWidth>(kWidth, j) = coupling;
  }

  bool finite() const { return band_.allFinite(); }

  Square projection() const {
    Square t = Square::square(size_);
    for (Index j = 0; j < size_; ++j) {
      const Index top = j - j % kWidth;
      for (Index i = j; i < std::min(top + 2 * kWidth, size_); ++i)
        t.map()(i, j) = t.map()(j, i) = band_(i - top, j);
    }
    return t;
  }

  // |A V s - value V s| for an eigenpair of the projection.
  double residual(const Vector& s) const {
    return (band_.block<kWidth, kWidth>(kWidth, size_ - kWidth) * s.tail<kWidth>()).norm();
  }

 private:
  using Small = Eigen::Matrix<double, kWidth, kWidth>;

  // Gram-Schmidt within a block: it was the new block times the triangle returned.
  Small orthonormalize_block(Index first) {
    Small r = Small::Zero();
    for (Index j = 0; j < kWidth; ++j) {
      auto w = basis_.column(first + j);
      for (Index i = 0; i < j; ++i) {
        r(i, j) = basis_.column(first + i).dot(w);
        w -= static_cast<float>(r(i, j)) * basis_.column(first + i);
      }
      r(j, j) = w.norm();
      w *= static_cast<float>(1 / r(j, j));
    }
    return r;
  }

  Basis<float, kWidth> basis_;
  Matrix band_;  // each block column, from its diagonal block down
  Index size_ = 0;
};

// A block of b random vectors finds b copies of an eigenvalue, and any fewer all but surely.
bool may_hide_repeats(const Vector& values, Index count) {
  for (Index j = kKrylovWidth - 2; j < count; ++j) {
    if (values[j + 2 - kKrylovWidth] < (1 + kSameValue) * values[j]) return true;
  }
  return false;
}

}  // namespace

std::optional<Eigenpairs> block_lanczos(const Padded<float>& a, Index count, Index spare) {
  const Index most = std::min<Index>(a.rows() - kKrylovWidth, 10 * count + 40 * std::cbrt(a.rows()));
  const Index limit = most - most % kKrylovWidth;
  if (limit < 2 * count + spare) return std::nullopt;
  BandLanczos krylov(a, limit);
  for (Index target = 3 * count + spare;;) {
    while (krylov.size() < std::min(target, limit)) krylov.step();
    if (!krylov.finite()) return std::nullopt;
    const Square projection = krylov.projection();
    std::optional<Eigenpairs> ritz = lanczos(projection, {count, 0, {}, spare});
    if (!ritz || ritz->values.size() <= count || ritz->values[0] > kSteepest * ritz->values[count - 1])
      return std::nullopt;
    double excess = 0;
    for (Index j = 0; j < count; ++j)
      excess = std::max(excess, krylov.residual(ritz->vectors.col(j)) / (kRoughTolerance * ritz->values[j]));
    if (excess <= 1) {
      if (may_hide_repeats(ritz->values, count)) return std::nullopt;
      return Eigenpairs{std::move(ritz->values), krylov.combination(ritz->vectors)};
    }
    if (krylov.size() == limit) return std::nullopt;
    // The last tenfold gain takes about as many vectors as the cube root of the order, and earlier ones more.
    const double digits = std::log10(excess);
    target =
        krylov.size() + kKrylovWidth + static_cast<Index>(std::cbrt(a.rows()) * digits * (1 + digits / 5));
  }
}

}  // namespace lagfactor
