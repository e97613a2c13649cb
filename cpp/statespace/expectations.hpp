// The E step's moments of the factors, arranged so that a series gathers its own in linear time.
#pragma once

#include "statespace/posterior.hpp"

namespace lagfactor::statespace {

// Quarterly values further apart than this count as independent in the M step. The inverse covariance of
// their noise is below 1e-5 there, and it multiplies the factors' covariance given the data, also tiny.
constexpr Index kQuarters = 12;

class FactorMoments {
 public:
  FactorMoments(const Posterior& posterior, Index order, bool quarterly);

  // The sum of E f_t f_{t-lag}' for begin <= t < end and a lag up to the VAR's order.
  Matrix sum(Index lag, Index begin, Index end) const;
  // E f_t f_earlier', for the two ends of a hole.
  Matrix product(Index t, Index earlier) const;
  // With g_t = sum_j w_j f_{t-j}, and t three months from `month` or a multiple of that: column
  // (t / 3) (kQuarters + 1) + lag is Cov(g_t, g_{t - 3 lag}), flattened.
  const Matrix& quarterly_covariances(const Weights& weights, Index month);

  const Matrix& means;

 private:
  Covariances covariances_;
  std::vector<Matrix> running_;  // for each lag, column t sums the months before t
  std::vector<std::pair<Weights, Matrix>> quarterly_;
};

}  // namespace lagfactor::statespace
