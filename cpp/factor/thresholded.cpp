#include "factor/thresholded.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

constexpr Index kPooledSteps = 24;  // of a Krylov space, which then starts again from its Ritz vectors
constexpr Index kPooledProducts = 20 * kPooledSteps;

Directions directions_of(Source& source, const Matrix& vectors) {
  if (vectors.cols() == 0) return {vectors, Matrix()};
  Matrix basis = combine(vectors, whitener(inner(vectors, vectors)));
  Matrix variance = source.covariance(basis);
  return {std::move(basis), std::move(variance)};
}

}  // namespace

Sandwich thresholded_sandwich(SparseLags& lagged, const MatrixView& basis, const Sandwich& plain) {
  Source& source = *lagged.source;
  const Matrix white = whitener(source.covariance(basis) * source.rows());
  const Matrix whitened = combine(basis, white.leftCols(plain.size()));
  const Matrix blocks = lagged.times(whitened);
  const Lift lift = [from = lagged.source, blocks](const Matrix& coefficients) {
    return directions_of(*from, combine(blocks, coefficients));
  };
  Sandwich sandwich(source,
                    {inner(blocks, blocks), combine(source.last_rows(lagged.lags.back()), whitened), lift},
                    lagged.lags);
  sandwich.log_losses = plain.log_losses;
  return sandwich;
}

Index rank_up_to(Source& source, Index size) {
  size = std::min({size, source.rows(), source.cols()});
  const Matrix rows = source.first_rows(std::min(size + 2, source.rows())).transpose();
  const Matrix white = whitener(inner(rows, rows), 1e4 * source.floor());
  return (white.diagonal().array() > 0).count() >= size ? size : source.eigenvalues(size).size();
}

Pooled::Pooled(std::shared_ptr<SparseLags> lagged, Index size) : lagged_(std::move(lagged)) {
  const Index p = lagged_->source->cols();
  size_ = std::min(size, p);
  const Index width = round_up(size_ + 2, 8);  // so no repeated eigenvalue is missed
  if (p <= kPooledSteps * width) {             // M is no larger than a Krylov space would be
    settle(leading_eigenpairs(lagged_->square_sum(), {size_, 0, {}}));
    return;
  }
  // A start in the range of M keeps the loadings of series without any entry at exactly zero.
  krylov_.emplace(lagged_->square_times(random_block(p, width, 0)));
  iterate(size_, 1e-4);  // the error of an eigenvalue is the square of its residual, over a gap
}

void Pooled::settle(Eigenpairs pairs) {
  const Source& source = *lagged_->source;
  const double floor = std::max(std::pow(100 * source.floor(), 2), 1e-13 * pairs.values.sum());
  const Index count = std::min<Index>(size_, (pairs.values.array() > floor).count());
  spectrum = pairs.values.head(count) / std::pow(source.rows(), 2);
  vectors_ = pairs.vectors.leftCols(count);
}

void Pooled::iterate(Index count, double tolerance) {
  const Index width = krylov_->block().cols();
  for (Index products = 0, target = 3;; ++products) {
    if (krylov_->steps() >= std::min(target, kPooledSteps)) {
      const RitzPairs pairs = krylov_->ritz_pairs(width, 0);
      settle(pairs);
      double excess = 0;
      for (Index j = 0; j < std::min(count, spectrum.size()); ++j) {
        const double round_off = 1e-14 * pairs.values[0] / pairs.values[j];
        excess = std::max(excess, pairs.residuals[j] / std::max(tolerance, round_off));
      }
      if (excess <= 1) return;
      if (products >= kPooledProducts) break;
      if (krylov_->steps() == kPooledSteps) krylov_.emplace(pairs.vectors);
      target = krylov_->steps() + 1 + static_cast<Index>(std::log10(excess));
    }
    krylov_->absorb(lagged_->square_times(krylov_->block()));
  }
  converged = false;
}

Directions Pooled::directions(Index count) {
  if (krylov_) iterate(count, 1e-10);
  return directions_of(*lagged_->source, vectors_.leftCols(std::min(count, vectors_.cols())));
}

}  // namespace lagfactor
