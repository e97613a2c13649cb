#include "statespace/noise.hpp"

#include <algorithm>
#include <cmath>

namespace lagfactor::statespace {

std::vector<Index> months_seen(const Observations& data, Index series) {
  std::vector<Index> months;
  for (Index t = 0; t < data.months(); ++t) {
    if (!std::isnan(data.values(t, series))) months.push_back(t);
  }
  return months;
}

Noise::Noise(const Observations& data, const Parameters& model, Index series)
    : Noise(months_seen(data, series), data.weights_of(series), model.rho[series], model.variance[series]) {}

Noise::Noise(std::vector<Index> months, const Weights& weights, double rho, double variance)
    : months_(std::move(months)),
      weights_(weights),
      rho_(rho),
      monthly_variance_(variance / (1 - rho * rho)),
      phi_(Vector::Zero(size() + 1)),
      pivots_(size()),
      coupling_(Matrix::Zero(3, size())),
      lower_(3, size()) {
  const Index n = size();
  Index longest = 0;
  for (Index k = 0; k < n; ++k) longest = std::max(longest, month(k) - month(std::max<Index>(k - 3, 0)));
  Vector power(longest + kSpan), autocovariance = Vector::Zero(longest + 1);
  for (Index h = 0; h < power.size(); ++h) power[h] = h ? rho * power[h - 1] : 1;
  for (Index a = 0; a < kSpan; ++a) {
    for (Index b = 0; b < kSpan; ++b) {
      const double scale = monthly_variance_ * weights[a] * weights[b];
      for (Index h = 0; h <= longest; ++h) autocovariance[h] += scale * power[std::abs(h + a - b)];
    }
  }
  variance_ = autocovariance[0];
  for (Index k = 1; k < n; ++k) phi_[k] = power[month(k) - month(k - 1)];

  const auto values = [&](Index j, Index k) {
    return j < 0 || k < 0 ? 0 : autocovariance[std::abs(month(j) - month(k))];
  };
  const auto difference_and_value = [&](Index j, Index k) {
    return values(j, k) - phi_[j] * values(j - 1, k);
  };
  for (Index k = 0; k < n; ++k) {
    for (Index j = k; j < std::min(k + 3, n); ++j) {
      coupling_(j - k, k) = difference_and_value(j, k) - phi_[k] * difference_and_value(j, k - 1);
    }
  }
  lower_ = coupling_;
  for (Index k = 0; k < n; ++k) {
    const double pivot = pivots_[k] = lower_(0, k), next = lower_(1, k), second = lower_(2, k);
    lower_.col(k) /= pivot;
    if (k + 1 < n) lower_.col(k + 1).head(2) -= next * lower_.col(k).tail(2);
    if (k + 2 < n) lower_(0, k + 2) -= second * lower_(2, k);
  }
}

Vector Noise::observe(const Eigen::Ref<const Vector>& path) const {
  Vector out = Vector::Zero(size());
  for (Index k = 0; k < size(); ++k) {
    for (Index j = 0; j < kSpan; ++j) out[k] += weights_[j] * path[month(k) - j];
  }
  return out;
}

Vector Noise::spread(const Vector& at_values, Index months) const {
  Vector path = Vector::Zero(months);
  for (Index k = 0; k < size(); ++k) {
    for (Index j = 0; j < kSpan; ++j) path[month(k) - j] += weights_[j] * at_values[k];
  }
  return path;
}

Vector Noise::pick(const Eigen::Ref<const Vector>& path) const {
  Vector out(size());
  for (Index k = 0; k < size(); ++k) out[k] = path[month(k)];
  return out;
}

Vector Noise::solve(Vector v) const {
  const Index n = size();
  for (Index k = n - 1; k > 0; --k) v[k] -= phi_[k] * v[k - 1];
  for (Index k = 0; k < n; ++k) {
    for (Index lag = 1; lag < 3 && k + lag < n; ++lag) v[k + lag] -= lower_(lag, k) * v[k];
  }
  for (Index k = n - 1; k >= 0; --k) {
    v[k] /= pivots_[k];
    for (Index lag = 1; lag < 3 && k + lag < n; ++lag) v[k] -= lower_(lag, k) * v[k + lag];
  }
  for (Index k = 0; k + 1 < n; ++k) v[k] -= phi_[k + 1] * v[k + 1];
  return v;
}

Matrix Noise::inverse_band(Index lags) const {
  // Z = Cov(z)^-1 obeys Z = diag^-1 L^-1 + (I - L') Z, which is solved from the end. Then S^-1 = D' Z D.
  const Index n = size();
  Matrix z = Matrix::Zero(lags + 3, n + 2), out = Matrix::Zero(lags + 1, n);
  const auto at = [&](Index j, Index k) { return z(std::abs(j - k), std::min(j, k)); };
  for (Index k = n - 1; k >= 0; --k) {
    for (Index lag = lags + 2; lag >= 0; --lag) {
      z(lag, k) =
          (lag ? 0 : 1 / pivots_[k]) - lower_(1, k) * at(k + lag, k + 1) - lower_(2, k) * at(k + lag, k + 2);
    }
    for (Index j = k; j < std::min(k + lags + 1, n); ++j) {
      out(j - k, k) = at(j, k) - phi_[j + 1] * at(j + 1, k) -
                      phi_[k + 1] * (at(j, k + 1) - phi_[j + 1] * at(j + 1, k + 1));
    }
  }
  return out;
}

std::vector<double> Noise::innovation(Index k) const {
  constexpr double kNegligible = 1e-13;
  std::vector<double> out{1};
  double later = 0, last = 1;  // neighbours in row k of L^-1
  for (Index j = k - 1; j >= 0 && std::abs(last) + std::abs(later) > kNegligible; --j) {
    const double entry = -lower_(1, j) * last - lower_(2, j) * later;
    out.push_back(entry - phi_[j + 1] * last);
    later = last, last = entry;
  }
  while (std::abs(out.back()) < kNegligible) out.pop_back();
  for (double& weight : out) weight /= std::sqrt(pivots_[k]);
  return out;
}

Vector Noise::covariance_times(const Vector& path) const {
  Vector past = path, future = path;
  for (Index t = 1; t < path.size(); ++t) past[t] += rho_ * past[t - 1];
  for (Index t = path.size() - 2; t >= 0; --t) future[t] += rho_ * future[t + 1];
  return monthly_variance_ * (past + future - path);
}

}  // namespace lagfactor::statespace
