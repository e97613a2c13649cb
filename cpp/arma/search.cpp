#include "arma/search.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace lagfactor {
namespace {

// Each partial autocorrelation is kEdge sin(angle): every angle is valid, and the edge is a finite way off.
constexpr double kEdge = 0.9999, kDifference = 1e-7, kGain = 1e-6;
constexpr int kIterations = 300;

using Angles = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 2 * kMaxArmaOrder, 1>;
using Curvature = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 2 * kMaxArmaOrder, 2 * kMaxArmaOrder>;

struct Point {
  Angles angles, gradient;
  double value;  // the log likelihood
  bool converged = false;
};

Arma model_at(const Angles& angles, Index p) {
  const Angles partials = kEdge * angles.array().sin();
  return {partials.head(p), partials.tail(angles.size() - p)};
}

// The value and its forward differences share one pass over the series.
Point evaluate(const SeriesView& y, const Angles& angles, Index p) {
  std::vector<Arma> models(angles.size() + 1, model_at(angles, p));
  for (Index i = 0; i < angles.size(); ++i) {
    (i < p ? models[i + 1].ar_partials[i] : models[i + 1].ma_partials[i - p]) = kEdge * std::sin(angles[i] + kDifference);
  }
  const std::vector<Filtered> results = filter(y, models);
  Point point{angles, Angles(angles.size()), results[0].log_likelihood};
  for (Index i = 0; i < angles.size(); ++i) point.gradient[i] = (results[i + 1].log_likelihood - point.value) / kDifference;
  return point;
}

// BFGS with a backtracking line search. Near white noise the curvature is n for each angle.
Point climb(const SeriesView& y, const Angles& start, Index p) {
  const Curvature identity = Curvature::Identity(start.size(), start.size());
  Curvature inverse = identity / double(y.size());
  Point point = evaluate(y, start, p);
  for (int iteration = 0, flat = 0; iteration < kIterations && point.gradient.allFinite(); ++iteration) {
    Angles step = inverse.lazyProduct(point.gradient);
    step *= std::min(1.0, 0.5 / step.norm());
    flat = point.gradient.dot(step) < kGain ? flat + 1 : 0;
    Point next = evaluate(y, point.angles + step, p);
    const auto accepted = [&] { return next.value > point.value + 1e-4 * point.gradient.dot(step) && next.gradient.allFinite(); };
    for (int tries = 0; tries < 12 && !accepted() && flat == 0; ++tries) next = evaluate(y, point.angles + (step *= 0.3), p);
    if (!accepted() || flat == 3) {
      point.converged = true;  // no step gains more than the differences can resolve
      break;
    }
    const Angles turn = point.gradient - next.gradient;
    if (const double bend = turn.dot(step); bend > 1e-8 * turn.norm() * step.norm()) {
      const Curvature mix = identity - step.lazyProduct(turn.transpose()) / bend;
      inverse = Curvature(Curvature(mix.lazyProduct(inverse)).lazyProduct(mix.transpose())) + step.lazyProduct(step.transpose()) / bend;
    }
    point = next;
  }
  return point;
}

Angles with_zero_at(const Angles& angles, Index position) {
  Angles longer = Angles::Zero(angles.size() + 1);
  longer.head(position) = angles.head(position);
  longer.tail(angles.size() - position) = angles.tail(angles.size() - position);
  return longer;
}

}  // namespace

std::vector<ArmaFit> fit_grid(const SeriesView& y, Index max_ar, Index max_ma) {
  if (std::min(max_ar, max_ma) < 0 || std::max(max_ar, max_ma) > kMaxArmaOrder) throw std::invalid_argument("ARMA orders go from 0 to 5");
  std::vector<Point> points;
  std::vector<ArmaFit> fits;
  for (Index p = 0; p <= max_ar; ++p) {
    for (Index q = 0; q <= max_ma; ++q) {
      check_interrupt();
      // The likelihood has many peaks: climb from white noise, and from the better of the two smaller models.
      Point best = climb(y, Angles::Zero(p + q), p);
      const Point* less_ar = p > 0 ? &points[points.size() - max_ma - 1] : nullptr;
      const Point* less_ma = q > 0 ? &points.back() : nullptr;
      if (p + q > 1) {
        const bool from_ar = less_ar && (!less_ma || less_ar->value > less_ma->value);
        const Point nested = climb(y, from_ar ? with_zero_at(less_ar->angles, p - 1) : with_zero_at(less_ma->angles, p + q - 1), p);
        if (nested.value > best.value) best = nested;
      }
      points.push_back(best);
      fits.push_back({model_at(best.angles, p), best.value, best.converged});
    }
  }
  return fits;
}

ArmaFit select_arma(const SeriesView& y, Index max_ar, Index max_ma, double penalty) {
  const auto criterion = [&](const ArmaFit& fit) {
    const Index size = fit.model.ar_partials.size() + fit.model.ma_partials.size();
    return size > 0 && 3 * size > y.size() ? HUGE_VAL : penalty * size - 2 * fit.log_likelihood;
  };
  const std::vector<ArmaFit> fits = fit_grid(y, max_ar, max_ma);
  return *std::min_element(fits.begin(), fits.end(), [&](const ArmaFit& a, const ArmaFit& b) { return criterion(a) < criterion(b); });
}

}  // namespace lagfactor
