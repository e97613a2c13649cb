#include "factor/unweighted.hpp"

namespace lagfactor {

Unweighted::Unweighted(Source& source, const Lags& lags, Index size) : spectrum(Vector::Zero(size)) {
  LagSums lagged = source.lag_sums(lags);
  lift_ = std::move(lagged.lift);
  const double n = source.rows();
  for (std::size_t j = 0; j < lags.size(); ++j) {
    const Square sums = std::move(lagged.sums[j]);
    Square term = gram<double>(as_operand(sums.map()));
    term.map() *= 1 / std::pow(n - lags[j], 2);
    const Vector values = leading_eigenpairs(term, {size, 1e-16 * term.map().trace(), {}}).values;
    spectrum.head(values.size()) += (1 - lags[j] / n) * values;
    if (total_) {
      total_->map() += term.map();
    } else {
      total_ = std::move(term);
    }
  }
}

Directions Unweighted::directions(Index count) const {
  return lift_(leading_eigenpairs(*total_, {count, 1e-16 * total_->map().trace(), {}}).vectors);
}

}  // namespace lagfactor
