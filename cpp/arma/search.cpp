#include "arma/search.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

namespace lagfactor {
namespace {

// Each partial autocorrelation is kEdge sin(angle): every angle is valid, and the edge is a finite way off.
constexpr double kEdge = 0.9999, kDifference = 1e-7, kGain = 1e-6;
constexpr int kClimbSteps = 300;

using Angles = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 2 * kMaxArmaOrder, 1>;
using Curvature =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 2 * kMaxArmaOrder, 2 * kMaxArmaOrder>;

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
    (i < p ? models[i + 1].ar_partials[i] : models[i + 1].ma_partials[i - p]) =
        kEdge * std::sin(angles[i] + kDifference);
  }
  const std::vector<Filtered> results = filter(y, models);
  Point point{angles, Angles(angles.size()), results[0].log_likelihood};
  for (Index i = 0; i < angles.size(); ++i)
    point.gradient[i] = (results[i + 1].log_likelihood - point.value) / kDifference;
  return point;
}

// BFGS with a backtracking line search. Near white noise the curvature is n for each angle.
Point climb(const SeriesView& y, const Angles& start, Index p) {
  const Curvature identity = Curvature::Identity(start.size(), start.size());
  Curvature inverse = identity / double(y.size());
  Point point = evaluate(y, start, p);
  for (int iteration = 0, flat = 0; iteration < kClimbSteps && point.gradient.allFinite(); ++iteration) {
    Angles step = inverse.lazyProduct(point.gradient);
    step *= std::min(1.0, 0.5 / step.norm());
    flat = point.gradient.dot(step) < kGain ? flat + 1 : 0;
    Point next = evaluate(y, point.angles + step, p);
    const auto accepted = [&] {
      return next.value > point.value + 1e-4 * point.gradient.dot(step) && next.gradient.allFinite();
    };
    for (int tries = 0; tries < 12 && !accepted() && flat == 0; ++tries)
      next = evaluate(y, point.angles + (step *= 0.3), p);
    if (!accepted() || flat == 3) {
      point.converged = true;  // no step gains more than the differences can resolve
      break;
    }
    const Angles turn = point.gradient - next.gradient;
    if (const double bend = turn.dot(step); bend > 1e-8 * turn.norm() * step.norm()) {
      const Curvature mix = identity - step.lazyProduct(turn.transpose()) / bend;
      inverse = Curvature(Curvature(mix.lazyProduct(inverse)).lazyProduct(mix.transpose())) +
                step.lazyProduct(step.transpose()) / bend;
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

// The fits of one series by order, each made when it is first asked for.
class Fits {
 public:
  explicit Fits(const SeriesView& y) : y_(y) {}

  // The likelihood has many peaks: climb from white noise, and from the best smaller model at hand.
  ArmaFit at(Index p, Index q) {
    if (std::min(p, q) < 0 || std::max(p, q) > kMaxArmaOrder)
      throw std::invalid_argument("ARMA orders go from 0 to 5");
    std::optional<Point>& best = points_[p][q];
    if (!best) {
      check_interrupt();
      best = climb(y_, Angles::Zero(p + q), p);
      const Point* less_ar = p > 0 && points_[p - 1][q] ? &*points_[p - 1][q] : nullptr;
      const Point* less_ma = q > 0 && points_[p][q - 1] ? &*points_[p][q - 1] : nullptr;
      if (p + q > 1 && (less_ar || less_ma)) {
        const bool from_ar = less_ar && (!less_ma || less_ar->value > less_ma->value);
        const Point nested = climb(
            y_, from_ar ? with_zero_at(less_ar->angles, p - 1) : with_zero_at(less_ma->angles, p + q - 1), p);
        if (nested.value > best->value) best = nested;
      }
    }
    return {model_at(best->angles, p), best->value, best->converged};
  }

 private:
  const SeriesView& y_;
  std::optional<Point> points_[kMaxArmaOrder + 1][kMaxArmaOrder + 1];
};

}  // namespace

std::vector<ArmaFit> fit_grid(const SeriesView& y, Index max_order) {
  Fits fits(y);
  std::vector<ArmaFit> grid;
  for (Index p = 0; p <= max_order; ++p) {
    for (Index q = 0; q <= max_order; ++q) grid.push_back(fits.at(p, q));
  }
  return grid;
}

ArmaFit select_arma(const SeriesView& y, Index max_order, double penalty, bool stepwise) {
  Fits fits(y);
  const auto criterion = [&](Index p, Index q) {
    if (p + q > 0 && 3 * (p + q) > y.size()) return HUGE_VAL;
    // With an MA part, roots next to the unit circle nearly cancel: they fit the sample and forecast badly.
    const ArmaFit fit = fits.at(p, q);
    return q > 0 && !fit.model.has_roots_beyond(1.01) ? HUGE_VAL : penalty * (p + q) - 2 * fit.log_likelihood;
  };
  // Move to the best order within reach, until that is the present one.
  const Index reach = stepwise ? 1 : max_order;
  std::pair<Index, Index> best{0, 0}, present;
  do {
    present = best;
    for (Index p = std::max<Index>(0, present.first - reach); p <= std::min(max_order, present.first + reach);
         ++p) {
      for (Index q = std::max<Index>(0, present.second - reach);
           q <= std::min(max_order, present.second + reach); ++q) {
        if (criterion(p, q) < criterion(best.first, best.second)) best = {p, q};
      }
    }
  } while (best != present);
  return fits.at(best.first, best.second);
}

}  // namespace lagfactor
