// The covariance matrix S of one series' own term, at the months in which the series is seen.
//
// With d_k months between neighbours and phi_k = rho^d_k, the differences z_k = y_k - phi_k y_{k-1} share
// shocks with at most two neighbours on each side, whatever the gaps. So S = D^-1 L diag L' D^-T with narrow
// D and L, and all that follows takes linear time.
#pragma once

#include "statespace/model.hpp"

namespace lagfactor::statespace {

// The months in which a series is seen.
std::vector<Index> months_seen(const Observations& data, Index series);

class Noise {
 public:
  Noise(std::vector<Index> months, const Weights& weights, double rho, double variance);
  Noise(const Observations& data, const Parameters& model, Index series);

  Index size() const { return Index(months_.size()); }
  Index month(Index k) const { return months_[k]; }
  double phi(Index k) const { return phi_[k]; }
  // Cov(z_{k + lag}, z_k) for a lag of 0, 1 or 2; zero past the end.
  double coupling(Index k, Index lag) const { return coupling_(lag, k); }
  // The variance of one value.
  double variance() const { return variance_; }
  double log_determinant() const { return pivots_.array().log().sum(); }

  // A monthly path as the series sees it, and the transpose of that.
  Vector observe(const Eigen::Ref<const Vector>& path) const;
  Vector spread(const Vector& at_values, Index months) const;
  // The entries of a path at the months seen.
  Vector pick(const Eigen::Ref<const Vector>& path) const;

  // S^-1 v.
  Vector solve(Vector v) const;
  // Entry (lag, k) is S^-1(k + lag, k).
  Matrix inverse_band(Index lags) const;
  // The weights of values k, k - 1, ... in the kth standardised innovation, as far as they matter. They fall
  // by a factor of at least 2.5 a quarter.
  std::vector<double> innovation(Index k) const;
  // The covariance matrix of the monthly u, times a path.
  Vector covariance_times(const Vector& path) const;

 private:
  std::vector<Index> months_;
  Weights weights_;
  double rho_, monthly_variance_, variance_;
  Vector phi_, pivots_;
  Matrix coupling_, lower_;  // (lag, k) is the entry (k + lag, k)
};

}  // namespace lagfactor::statespace
