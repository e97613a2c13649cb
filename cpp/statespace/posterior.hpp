// The law of the factors given the data.
#pragma once

#include "statespace/terms.hpp"

namespace lagfactor::statespace {

// Each month's mean is a row, and its covariance r columns.
struct FactorPath {
  Matrix means, covariances;
};

// The forward pass. It gives the likelihood and the smoothed means.
class Posterior {
 public:
  // If asked, it also notes each month's factors given the data until then.
  Posterior(const Observations& data, const Parameters& model, FactorPath* filtered = nullptr);

  // NaN, with nothing else defined, if the VAR is not stationary.
  double log_likelihood() const { return log_likelihood_; }
  const Matrix& means() const { return means_; }
  // The covariance matrix of the whole path, times a path.
  Matrix covariance_times(const Matrix& path) const;

 private:
  friend class Covariances;
  void add_prior(Index t, const Matrix& precision);
  void note_filtered(Index t, Index reserved, FactorPath& filtered) const;

  Index rank_;
  Schedule schedule_;
  Front front_;
  std::vector<Index> steps_before_;  // each month's factors began to leave
  double log_likelihood_;
  Matrix means_;
};

// The backward pass. It gives the covariances of months that met in the front, or are at most `reach` apart.
class Covariances {
 public:
  Covariances(const Posterior& posterior, Index reach);

  bool met(Index t, Index earlier) const { return schedule_.last_use[earlier] >= t; }
  // Cov(f_t, f_earlier), for months that met.
  auto in_front(Index t, Index earlier) const { return fronts_[t].middleCols(schedule_.slot[earlier], r_); }
  // The same for months within reach.
  auto nearby(Index t, Index earlier) const { return ahead_.block(t % ring_ * r_, earlier * r_, r_, r_); }

 private:
  const Schedule& schedule_;
  Index r_, ring_;
  std::vector<Matrix> fronts_;
  Matrix ahead_;
};

FactorPath smoothed_factors(const Posterior& posterior);

}  // namespace lagfactor::statespace
