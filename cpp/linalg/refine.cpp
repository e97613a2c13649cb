#include "linalg/refine.hpp"

#include <utility>

#include "linalg/block_lanczos.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

constexpr double kRefinedTolerance = 1e-10;
constexpr Index kSpare = 17;
constexpr int kRounds = 4, kCorrectorSteps = 100;

using FloatBlock = Padded<float>;  // one vector a row
using Numbers = Eigen::ArrayXf;

// These run over whole blocks of rows, padding included, which the compiler turns into vector code.
template <class Step>
void for_row_blocks(const FloatBlock& x, Step step) {
  for (Index top = 0; top < x.ld(); top += kBlock) step(top, std::min(kBlock, x.rows() - top));
}

Numbers row_dots(const FloatBlock& a, const FloatBlock& b) {
  Numbers dots(a.rows());
  for_row_blocks(a, [&](Index top, Index height) {
    float sums[kBlock] = {};
    for (Index j = 0; j < a.cols(); ++j) {
      for (Index i = 0; i < kBlock; ++i) sums[i] += a.column(j)[top + i] * b.column(j)[top + i];
    }
    std::copy_n(sums, height, &dots[top]);
  });
  return dots;
}

// x = diag(keep) x + diag(take) y.
void mix_rows(FloatBlock& x, const Numbers& keep, const Numbers& take, const FloatBlock& y) {
  for_row_blocks(x, [&](Index top, Index height) {
    float a[kBlock] = {}, b[kBlock] = {};
    std::copy_n(&keep[top], height, a);
    std::copy_n(&take[top], height, b);
    for (Index j = 0; j < x.cols(); ++j) {
      float mixed[kBlock];
      for (Index i = 0; i < kBlock; ++i) mixed[i] = a[i] * x.column(j)[top + i] + b[i] * y.column(j)[top + i];
      std::memcpy(x.column(j) + top, mixed, sizeof mixed);
    }
  });
}

// Newton's correction d_j of each vector: (theta_j - G) d_j = r_j, orthogonal to all the vectors. There the
// matrix is positive definite, so conjugate gradients solve it, and single precision is enough for a step
// that only has to gain a few digits.
class Corrector {
 public:
  Corrector(const Padded<float>& gram, const Eigenpairs& rough, Index count)
      : gram_(gram),
        known_(rough.vectors.cast<float>()),
        theta_(rough.values.head(count).cast<float>()),
        weights_(count, rough.values.size()) {
    // The preconditioner I + W diag(weights) W' removes the wanted vectors (weight -1), and moves the spare
    // ones, whose small gaps would slow the solve, to where the last of them lies.
    const Index last = rough.values.size() - 1;
    for (Index j = 0; j < count; ++j) {
      const auto gap = [&](Index i) { return rough.values[j] - rough.values[i] + 1e-7 * rough.values[j]; };
      for (Index i = 0; i <= last; ++i)
        weights_(j, i) = i < count ? -1 : static_cast<float>(gap(last) / gap(i) - 1);
    }
  }

  // Reduces the residual in column j by gains[j]. Returns the corrections, and the lengths of what is left.
  std::pair<Matrix, Vector> solve(const Matrix& residuals, const Vector& gains) const {
    const Vector norms = residuals.colwise().norm().transpose().cwiseMax(1e-300);
    FloatBlock r((residuals * norms.cwiseInverse().asDiagonal()).transpose());
    FloatBlock d(r.rows(), r.cols()), p(r.rows(), r.cols()), z(r.rows(), r.cols()), gp(r.rows(), r.cols());
    const Numbers goal = gains.cast<float>().array().square();
    const Numbers ones = Numbers::Ones(r.rows());
    Numbers rz = ones;
    for (int iteration = 0; iteration < kCorrectorSteps; ++iteration) {
      precondition(r, z);
      const Numbers previous = std::exchange(rz, row_dots(r, z));
      if ((rz <= goal).all()) break;
      const Numbers keep = (previous > goal).select(rz / previous, 0);
      mix_rows(p, keep, ones, z);
      gp.clear();
      add_symmetric_product(gram_, p, gp);
      mix_rows(gp, -ones, theta_, p);
      const Numbers curvature = row_dots(p, gp);
      const Numbers step = (rz > goal && curvature > 0).select(rz / curvature, 0);
      mix_rows(d, ones, step, p);
      mix_rows(r, ones, -step, gp);
    }
    return {d.map().transpose().cast<double>() * norms.asDiagonal(),
            rz.abs().sqrt().cast<double>() * norms.array()};
  }

 private:
  void precondition(const FloatBlock& r, FloatBlock& z) const {
    const auto product = kernels().f32.thin_product;
    const Index size = known_.rows(), known = known_.cols();
    FloatBlock overlaps(r.rows(), known);
    product(r.ld(), known, size, r.data(), r.ld(), {known_.data(), 1, size}, overlaps.data(), overlaps.ld());
    overlaps.map().array() *= weights_;
    std::copy_n(r.data(), r.ld() * size, z.data());
    product(r.ld(), size, known, overlaps.data(), overlaps.ld(), {known_.data(), size, 1}, z.data(), z.ld());
  }

  const Padded<float>& gram_;
  Eigen::MatrixXf known_;
  Numbers theta_;
  Eigen::ArrayXXf weights_;
};

}  // namespace

std::optional<Eigenpairs> refined_eigenpairs(const Operand& x, const Padded<float>& rough_gram, Index count) {
  const auto rough = block_lanczos(rough_gram, count, kSpare);
  if (!rough) return std::nullopt;
  const Corrector corrector(rough_gram, *rough, count);
  Matrix vectors = rough->vectors.leftCols(count);
  for (int round = 0; round < kRounds; ++round) {
    // Rayleigh-Ritz with the exact product x x' V.
    vectors = combine(vectors, whitener(inner(vectors, vectors)));
    const Matrix image = gram_times(x, vectors);
    // The rough matrix's error, on the smaller half of the vectors: steps point among the small eigenvalues
    // too. It is round-off, spread evenly over all directions, of which only the few nearest in value do
    // harm.
    const Matrix error = (image - symmetric_times(rough_gram, vectors)).rightCols((count + 1) / 2);
    const double roughness = std::min(1.0, 10 / std::sqrt(x.rows)) * error.colwise().norm().maxCoeff();
    const Eigenpairs ritz = dense_eigenpairs(inner(vectors, image), count);
    vectors = combine(vectors, ritz.vectors);
    const Matrix residuals = combine(image, ritz.vectors) - vectors * ritz.values.asDiagonal();
    const Vector excess =
        residuals.colwise().norm().transpose().cwiseQuotient(kRefinedTolerance * ritz.values);
    if (!excess.allFinite() || !(ritz.values[count - 1] > 0)) break;
    if (excess.maxCoeff() <= 1) return Eigenpairs{ritz.values, std::move(vectors)};
    const Vector gains = (0.35 * excess.cwiseInverse()).cwiseMax(1e-5).cwiseMin(0.5);
    const auto [steps, left] = corrector.solve(residuals, gains);
    vectors += steps;
    // What remains of a residual is what the solver left, plus the rough matrix's error times the step. If
    // both are small, no pass need confirm it.
    const Vector bound = left + roughness * steps.colwise().norm().transpose();
    if ((bound.array() <= kRefinedTolerance * ritz.values.array()).all())
      return Eigenpairs{ritz.values, combine(vectors, whitener(inner(vectors, vectors)))};
  }
  return std::nullopt;
}

}  // namespace lagfactor
