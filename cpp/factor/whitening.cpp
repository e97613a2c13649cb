#include "factor/whitening.hpp"

namespace lagfactor {
namespace {

constexpr Index kTaps = FilteredPanel::kOrder + 1;
using Taps = Eigen::Matrix<double, kTaps, 1>;
using TapSums = Eigen::Matrix<double, kTaps, kTaps>;

// (a, b): sum_t x_{t-a} x_{t-b} over the rows t >= kOrder, for each series.
std::vector<TapSums> tap_sums(const Sides& x) {
  constexpr Index order = FilteredPanel::kOrder;
  const Matrix whole = x.own_lag_sums(order);
  const Matrix first = x.middle_rows(0, order), last = x.middle_rows(x.by_time.rows - order, order);
  std::vector<TapSums> sums(whole.rows());
  for (Index j = 0; j < whole.rows(); ++j) {
    for (Index a = 0; a <= order; ++a) {
      for (Index b = a; b <= order; ++b) {
        double sum = whole(j, b - a);
        for (Index t = b - a; t < order - a; ++t) sum -= first(t, j) * first(t - b + a, j);
        for (Index t = order - b; t < order - b + a; ++t) sum -= last(t, j) * last(t + b - a, j);
        sums[j](a, b) = sums[j](b, a) = sum;
      }
    }
  }
  return sums;
}

Taps reversed(const Taps& taps, Index order) {
  Taps out = Taps::Zero();
  for (Index k = 0; k <= order; ++k) out[k] = taps[order - k];
  return out;
}

double form(const Taps& a, const TapSums& sums, const Taps& b) { return a.dot(sums.lazyProduct(b)); }

}  // namespace

// Burg's recursion, with each partial autocorrelation shrunk by the share of its spread that is chance.
Matrix whitening_taps(const Sides& x) {
  const std::vector<TapSums> sums = tap_sums(x);
  const Index p = sums.size();
  std::vector<Taps> taps(p, Taps::Unit(0));
  Eigen::ArrayXd partial(p), varies(p);
  for (Index order = 1; order < kTaps; ++order) {
    for (Index j = 0; j < p; ++j) {
      const Taps back = reversed(taps[j], order);
      const double energy = form(taps[j], sums[j], taps[j]) + form(back, sums[j], back);
      varies[j] = energy > 1e-280;
      partial[j] = varies[j] ? 2 * form(taps[j], sums[j], back) / energy : 0;
    }
    const double count = std::max(1.0, varies.sum()), mean = partial.sum() / count;
    const double spread = (varies * (partial - mean).square()).sum() / count;
    const double chance = (1 - partial.square().sum() / count) / x.by_time.rows;
    const double kept = spread > std::max(chance, 0.0) ? 1 - chance / spread : 0;
    for (Index j = 0; j < p; ++j) taps[j] -= (mean + kept * (partial[j] - mean)) * reversed(taps[j], order);
  }
  Matrix out(p, kTaps);
  for (Index j = 0; j < p; ++j) {
    const double energy = std::max(form(taps[j], sums[j], taps[j]), 1e-10 * sums[j](0, 0));
    out.row(j) = taps[j] * (energy > 1e-280 ? 1 / std::sqrt(energy) : 0);
  }
  return out;
}

}  // namespace lagfactor
