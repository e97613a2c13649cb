#include "factor/unweighted.hpp"

namespace lagfactor {

Unweighted::Unweighted(Source& source, const Lags& lags, Index size)
    : spectrum(Vector::Zero(size)), floor_(std::pow(100 * source.floor() / source.rows(), 2)) {
  LagSums lagged = source.lag_sums(lags);
  lift_ = std::move(lagged.lift);
  const double n = source.rows();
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

Directions Unweighted::directions(Index count) const { return lift_(resolved_pairs(*total_, count).vectors); }

}  // namespace lagfactor
