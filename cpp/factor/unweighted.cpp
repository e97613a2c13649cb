#include "factor/unweighted.hpp"

#include "linalg/thin.hpp"

namespace lagfactor {

namespace {

constexpr Index kUnformedRows = 500;  // from here on, products with G are quicker than forming the terms
constexpr Index kUnformedWidth = 8, kUnformedSteps = 60;

}  // namespace

Unweighted::Unweighted(std::shared_ptr<Source> source, const Lags& lags, Index size)
    : spectrum(Vector::Zero(size)),
      source_(std::move(source)),
      lags_(lags),
      floor_(std::pow(100 * source_->floor() / source_->rows(), 2)) {
  if (source_->rows() >= std::max(kUnformedRows, 30 * size)) gram_ = source_->time_gram();
  for (Index lag : lags) {
    // The error of an eigenvalue is the square of its residual, over a gap.
    const auto pairs = unformed_pairs({lag}, size, 2e-5);
    if (!pairs) {
      form_terms();
      return;
    }
    spectrum += (1 - double(lag) / source_->rows()) * pairs->values;
  }
}

// With L the delay by k rows, C(k) = Y' L Y. So C(k) C(k)' takes Y' w to Y' (L G L') G w, and lengths of w
// are measured by G. Empty if the pairs do not converge, span too wide a range, or may repeat more often than
// the block is wide.
std::optional<Eigenpairs> Unweighted::unformed_pairs(const Lags& lags, Index count, double tolerance) const {
  if (!gram_.matrix) return std::nullopt;
  const Index n = source_->rows();
  const auto times_gram = [&](const Matrix& w) { return symmetric_times(*gram_.matrix, w); };
  BlockKrylov krylov(random_block(n, kUnformedWidth, 0), times_gram, 1e-8 * source_->energy() / n);
  for (Index target = 2 + count / 2; krylov.steps() < kUnformedSteps;) {
    const Matrix block = krylov.block();
    Matrix image = Matrix::Zero(n, kUnformedWidth);
    for (Index lag : lags) {
      Matrix advanced = Matrix::Zero(n, kUnformedWidth);
      advanced.topRows(n - lag) = block.bottomRows(n - lag) / std::pow(n - lag, 2);
      image.bottomRows(n - lag) += times_gram(advanced).topRows(n - lag);
    }
    krylov.absorb(image);
    if (krylov.steps() < target) continue;
    RitzPairs pairs = krylov.ritz_pairs(count, floor_);
    const Vector& values = pairs.values;
    if (values.size() < count || values[0] > 1e7 * values[count - 1]) break;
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
  if (!total_) {
    if (const auto pairs = unformed_pairs(lags_, count, 1e-11)) return gram_.lift(pairs->vectors);
    form_terms();
  }
  return lift_(resolved_pairs(*total_, count).vectors);
}

}  // namespace lagfactor
