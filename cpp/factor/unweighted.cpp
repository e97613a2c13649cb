#include "factor/unweighted.hpp"

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {

namespace {

constexpr Index kUnformedRows = 500;  // from here on, products with G are quicker than forming the terms
constexpr Index kUnformedWidth = 8, kUnformedSteps = 60;
constexpr double kRoughSpectrum = 1e-6;  // bounds the relative error of a singular value in single precision

// With L the delay by k rows, C(k) = Y' L Y. So C(k) C(k)' takes Y' w to Y' (L G L') G w, and lengths of w
// are measured by G. This is the sum of L G L' x / (n - k)^2 over the lags, in one product with G.
Matrix delayed_products(const TimeGram::Product& times, const Lags& lags, const Matrix& x) {
  const Index n = x.rows(), width = x.cols();
  Matrix advanced = Matrix::Zero(n, width * lags.size()), sum = Matrix::Zero(n, width);
  for (std::size_t j = 0; j < lags.size(); ++j)
    advanced.block(0, j * width, n - lags[j], width) = x.bottomRows(n - lags[j]);
  const Matrix images = times(advanced);
  for (std::size_t j = 0; j < lags.size(); ++j)
    sum.bottomRows(n - lags[j]) += images.block(0, j * width, n - lags[j], width) / std::pow(n - lags[j], 2);
  return sum;
}

// The Ritz pairs in the span of w, and their images, from new products with G.
RitzPairs ritz_pairs_in(Matrix w, const TimeGram::Product& times, const Lags& lags) {
  Matrix dual = times(w);
  const Matrix white = whitener(inner(w, dual));
  w = combine(w, white);
  dual = combine(dual, white);
  const Matrix image = delayed_products(times, lags, dual);
  const Eigenpairs small = dense_eigenpairs(inner(dual, image), w.cols());
  return {{small.values, combine(w, small.vectors)}, combine(image, small.vectors), {}};
}

}  // namespace

Unweighted::Unweighted(std::shared_ptr<Source> source, const Lags& lags, Index size)
    : spectrum(Vector::Zero(size)),
      source_(std::move(source)),
      lags_(lags),
      floor_(std::pow(100 * source_->floor() / source_->rows(), 2)) {
  if (source_->rows() >= std::max(kUnformedRows, 30 * size)) gram_ = source_->time_gram(true);
  if (unformed_spectrum()) return;
  if (gram_.error > 0) {
    gram_ = source_->time_gram(false);
    if (unformed_spectrum()) return;
  }
  form_terms();
}

bool Unweighted::unformed_spectrum() {
  spectrum.setZero();
  for (Index lag : lags_) {
    // The error of an eigenvalue is the square of its residual, over a gap.
    auto pairs = unformed_pairs({lag}, spectrum.size(), 2e-5);
    if (!pairs) return false;
    // Every Krylov vector holds some of the factors, whose round-off blurs the noise's values. These do not.
    if (gram_.error > 0) pairs = ritz_pairs_in(pairs->vectors, gram_.times, {lag});
    spectrum += (1 - double(lag) / source_->rows()) * pairs->values;
  }
  return true;
}

// Empty if the pairs do not converge, span too wide a range, or may repeat more often than the block is wide.
std::optional<Eigenpairs> Unweighted::unformed_pairs(const Lags& lags, Index count, double tolerance) const {
  if (!gram_.times) return std::nullopt;
  const Index n = source_->rows();
  BlockKrylov krylov(random_block(n, kUnformedWidth, 0), gram_.times, 1e-8 * source_->energy() / n);
  for (Index target = 2 + count / 2; krylov.steps() < kUnformedSteps;) {
    krylov.absorb(delayed_products(gram_.times, lags, krylov.block()));
    if (krylov.steps() < target) continue;
    RitzPairs pairs = krylov.ritz_pairs(count, floor_);
    const Vector& values = pairs.values;
    if (values.size() < count || values[0] > 1e7 * values[count - 1]) break;
    if (gram_.error > kRoughSpectrum * n * std::sqrt(values[count - 1])) break;
    const double excess = pairs.residuals.maxCoeff() / tolerance;
    target = krylov.steps() + 1 + static_cast<Index>(2 * std::log10(std::max(excess, 1.0)));
    if (excess > 1) continue;
    for (Index j = kUnformedWidth - 1; j < count; ++j) {
      if (values[j + 1 - kUnformedWidth] < 1.001 * values[j]) return std::nullopt;
    }
    return pairs;
  }
  return std::nullopt;
}

// A step of subspace iteration shrinks the errors of vectors by the ratio of the next eigenvalue to theirs.
// The second is taken with the panel itself, and shows how large they were. Empty if too much may be left.
std::optional<Matrix> Unweighted::polished(const Eigenpairs& rough, Index count) const {
  const double next = 1.1 * rough.values[count];
  if (next > 0.05 * rough.values[count - 1]) return std::nullopt;
  const Matrix start = ritz_pairs_in(rough.vectors.leftCols(count), gram_.times, lags_).images;
  const RitzPairs ritz = ritz_pairs_in(start, gram_.exact, lags_);
  Matrix better = ritz.images * ritz.values.cwiseInverse().asDiagonal();
  const Matrix step = better - ritz.vectors;
  const Eigen::ArrayXd lengths = inner(step, gram_.times(step)).diagonal().cwiseAbs().cwiseSqrt();
  if (!(lengths * next < 1e-9 * (ritz.values.array() - next)).all()) return std::nullopt;
  return better;
}

void Unweighted::form_terms() {
  const Lags& lags = lags_;
  const Index size = spectrum.size();
  LagSums lagged = source_->lag_sums(lags);
  lift_ = std::move(lagged.lift);
  const double n = source_->rows();
  spectrum.setZero();
  for (std::size_t j = 0; j < lags.size(); ++j) {
    const Square sums = std::move(lagged.sums[j]);
    Square term = gram<double>(as_operand(sums.map()));
    term.map() *= 1 / std::pow(n - lags[j], 2);
    const Vector values = resolved_pairs(term, size).values;
    spectrum.head(values.size()) += (1 - lags[j] / n) * values;
    if (total_) {
      total_->map() += term.map();
    } else {
      total_ = std::move(term);
    }
  }
}

Eigenpairs Unweighted::resolved_pairs(const Square& matrix, Index count) const {
  return leading_eigenpairs(matrix, {count, std::max(floor_, 2e-15 * matrix.map().trace()), {}});
}

Directions Unweighted::directions(Index count) {
  if (!total_ && gram_.error > 0) {
    // Once the next pair is roughly known, those that stand well above it have converged.
    const auto rough = unformed_pairs(lags_, count + 1, 1e-2);
    if (const auto vectors = rough ? polished(*rough, count) : std::nullopt) return gram_.lift(*vectors);
    gram_ = source_->time_gram(false);
  }
  if (!total_) {
    if (const auto pairs = unformed_pairs(lags_, count, 1e-11)) return gram_.lift(pairs->vectors);
    form_terms();
  }
  return lift_(resolved_pairs(*total_, count).vectors);
}

}  // namespace lagfactor
