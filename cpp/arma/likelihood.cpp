#include "arma/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <stdexcept>

#include "linalg/dispatch.hpp"

namespace lagfactor {
namespace {

// One step of the Durbin-Levinson recursion.
void raise_order(Coefficients& ar, double partial) {
  const Coefficients lower = ar - partial * ar.reverse();
  ar.resize(lower.size() + 1);
  ar << lower, partial;
}

Coefficients from_partials(const Coefficients& partials) {
  Coefficients ar;
  for (double partial : partials) raise_order(ar, partial);
  return ar;
}

// The recursion run backwards. Empty if a root of the polynomial is not beyond the unit circle.
std::optional<Coefficients> to_partials(Coefficients ar) {
  Coefficients partials(ar.size());
  for (Index k = ar.size() - 1; k >= 0; --k) {
    partials[k] = ar[k];
    if (!(std::abs(partials[k]) < 1)) return std::nullopt;
    ar = Coefficients((ar.head(k) + partials[k] * ar.head(k).reverse()) / (1 - partials[k] * partials[k]));
  }
  return partials;
}

// Fills one lane with the stationary start: F = gamma_0 and K_i = gamma_{i+1} - sum_{j<i} ar_j gamma_{i-j}.
void start_lane(const Arma& model, Index order, Index lane, ArmaLanes& lanes) {
  // Autocovariances of the AR part come from its partials, and the MA part is a filter on them.
  const Index q = model.ma_partials.size();
  double pure[2 * kArmaStates], gamma[kArmaStates + 1] = {};
  double innovation = pure[0] = 1 / (1 - model.ar_partials.array().square()).prod();
  Coefficients ar;
  for (Index k = 1; k <= order + q; ++k) {
    pure[k] = 0;
    for (Index j = 0; j < ar.size(); ++j) pure[k] += ar[j] * pure[k - 1 - j];
    if (k > model.ar_partials.size()) continue;
    const double partial = model.ar_partials[k - 1];
    pure[k] += partial * innovation;
    innovation *= 1 - partial * partial;
    raise_order(ar, partial);
  }
  double ma[kArmaStates] = {1};
  Vector::Map(ma + 1, q) = model.ma();
  for (Index shift = 0; shift <= q; ++shift) {
    double weight = 0;
    for (Index j = 0; j + shift <= q; ++j) weight += ma[j] * ma[j + shift];
    for (Index k = 0; k <= order; ++k)
      gamma[k] += weight * (pure[k + shift] + (shift ? pure[std::abs(k - shift)] : 0));
  }

  lanes.variance[lane] =
      pure[0] < 1e8 ? gamma[0] : std::numeric_limits<double>::quiet_NaN();  // digits would cancel
  for (Index i = 0; i < order; ++i) {
    lanes.ar[i][lane] = i < ar.size() ? ar[i] : 0;
    lanes.gain[i][lane] = gamma[i + 1];
    for (Index j = 0; j < std::min(i, ar.size()); ++j) lanes.gain[i][lane] -= ar[j] * gamma[i - j];
  }
}

}  // namespace

Arma Arma::from_coefficients(const Vector& ar, const Vector& ma) {
  if (std::max(ar.size(), ma.size()) > kMaxArmaOrder) throw std::invalid_argument("ARMA orders go up to 5");
  const auto ar_partials = to_partials(ar), ma_partials = to_partials(-ma);
  if (!ar_partials || !ma_partials)
    throw std::invalid_argument("the ARMA model is not stationary and invertible");
  return {*ar_partials, *ma_partials};
}

bool Arma::has_roots_beyond(double radius) const {
  const auto beyond = [radius](Coefficients side) {
    for (Index k = 0; k < side.size(); ++k) side[k] *= std::pow(radius, k + 1);
    return to_partials(side).has_value();
  };
  return beyond(ar()) && beyond(-ma());
}

Coefficients Arma::ar() const { return from_partials(ar_partials); }
Coefficients Arma::ma() const { return -from_partials(ma_partials); }

std::vector<Filtered> filter(const SeriesView& y, const std::vector<Arma>& models) {
  constexpr double kTwoPi = 6.283185307179586;
  const Index count = models.size(),
              order = std::max(models[0].ar_partials.size(), models[0].ma_partials.size() + 1);
  ArmaLanes lanes{};
  std::fill_n(lanes.variance, kBlock, 1.0);
  for (Index lane = 0; lane < count; ++lane) start_lane(models[lane], order, lane, lanes);
  kernels().arma_filter(y.data(), y.size(), order, count, lanes);

  std::vector<Filtered> results(count);
  for (Index lane = 0; lane < count; ++lane) {
    Filtered& result = results[lane];
    result.variance = lanes.squares[lane] / y.size();
    result.log_likelihood = -0.5 * (y.size() * (std::log(kTwoPi * std::max(result.variance, 1e-300)) + 1) +
                                    lanes.log_variances[lane]);
    if (!std::isfinite(result.log_likelihood) || !(lanes.variance[lane] > 0.999))
      result.log_likelihood = -std::numeric_limits<double>::infinity();
    for (Index i = 0; i < kArmaStates; ++i) result.state[i] = lanes.state[i][lane];
  }
  return results;
}

Vector forecast(const Arma& model, const Filtered& filtered, Index steps) {
  const Coefficients ar = model.ar();
  Vector path = Vector::Zero(steps);
  for (Index h = 0; h < steps; ++h) {
    if (h < kArmaStates) path[h] = filtered.state[h];
    for (Index j = 0; j < std::min(h, ar.size()); ++j) path[h] += ar[j] * path[h - 1 - j];
  }
  return path;
}

}  // namespace lagfactor
