#include "forecast/paths.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "forecast/regression.hpp"

namespace lagfactor {
namespace {

constexpr Index kWarmUp = 8;         // values that start the smoothers, and whose errors do not count
constexpr Index kShortRun = 3;       // after so many rows a smoother's gains count in full
constexpr double kTailFreedom = 5;   // errors are scored as Student's t, so one outlier decides little
constexpr double kLargestStep = 5;   // what a smoother takes of a lone error, in sizes of recent errors
constexpr double kLargestShock = 8;  // and what the volatility takes
constexpr double kLeastShare = 0.2;  // of the weight, below which the smoothers get none

// The values u and their factors x, one time a column.
struct Trail {
  Trail(const Recursion& r, Index length) : u(r.own.rows(), length), x(r.projection.cols(), length) {}
  void set(const Recursion& r, Index t, const Vector& values) {
    u.col(t) = values;
    for (Index k = 0; k < x.rows(); ++k) x(k, t) = r.projection.col(k).dot(values);
  }
  Matrix u, x;
};

// The forecast of u at time t. Times from `split` on are in `later`, and those before 0 are at the mean.
Vector next_values(const Recursion& r, const Trail& past, const Trail& later, Index split, Index t) {
  Vector out = Vector::Zero(r.own.rows());
  for (Index k = 0; k < r.own.cols(); ++k) {
    const Index s = t - r.lags[k];
    if (s >= 0) out += r.own.col(k).cwiseProduct(s < split ? past.u.col(s) : later.u.col(s - split));
  }
  for (Index k = 0, rank = past.x.rows(); k < r.common.cols(); ++k) {
    const Index s = t - 1 - k / rank;
    if (s >= 0) out += r.common.col(k) * (s < split ? past.x(k % rank, s) : later.x(k % rank, s - split));
  }
  return out.cwiseMax(-r.reach).cwiseMin(r.reach);
}

// Fills the gaps in values with what was expected, plus the factors' part of the others' surprises.
void fill_from_surprises(const Matrix& loadings, const Vector& expected, Vector& values) {
  const Index rank = loadings.cols();
  Matrix gram = Matrix::Identity(rank, rank);
  Vector moments = Vector::Zero(rank);
  for (Index j = 0; j < values.size(); ++j) {
    if (std::isnan(values[j])) continue;
    for (Index a = 0; a < rank; ++a) {
      moments[a] += loadings(j, a) * (values[j] - expected[j]);
      for (Index b = a; b < rank; ++b) gram(b, a) += loadings(j, a) * loadings(j, b);
    }
  }
  const Vector news = solve_definite(gram, moments);
  for (Index j = 0; j < values.size(); ++j) {
    if (std::isnan(values[j])) values[j] = expected[j] + loadings.row(j).dot(news);
  }
}

// The regressions run through z.
struct RegressionRun {
  RegressionRun(const MatrixView& z, const Recursion& r)
      : trail(r, z.cols()), levels(z.rows(), z.cols()), errors(z.rows(), z.cols()) {
    Vector level = Vector::Zero(z.rows()), values(z.rows());  // what a change starts from
    for (Index j = 0; j < z.rows(); ++j) level[j] = r.changes[j] ? NAN : 0;
    for (Index t = 0; t < z.cols(); ++t) {
      const Vector expected = next_values(r, trail, trail, t, t);
      values = z.col(t) - level;
      errors.col(t) = values - expected;
      for (Index j = 0; j < z.rows(); ++j) values[j] = std::clamp(values[j], r.low[j], r.high[j]);
      if (values.hasNaN()) fill_from_surprises(r.loadings, expected, values);
      trail.set(r, t, values);
      for (Index j = 0; j < z.rows(); ++j) {
        const bool follows = std::isnan(level[j]) || (r.jumps[j] && !std::isnan(z(j, t)));
        if (r.changes[j]) level[j] = follows ? z(j, t) : level[j] + values[j];
        levels(j, t) = std::isnan(level[j]) ? 0 : level[j];
      }
    }
  }
  Trail trail;
  Matrix levels, errors;
};

// One series' smoothers, and the weights that they and the regression have earned.
class Smoothers {
 public:
  Smoothers(const Blend& blend, double start, double noise, bool jumps)
      : volatility(noise), blend_(blend), noise_(noise), jumps_(jumps), each_(blend.gains.rows(), {start}) {}

  void take(double value, double regression_error) {
    for (Smoother& s : each_) s.level += s.slope *= blend_.damping;
    if (std::isnan(value)) return;
    if (++count_ > kWarmUp && !std::isnan(regression_error)) score(value, regression_error);
    const double slowest = each_[0].level;
    for (Index k = 0; k < Index(each_.size()); ++k) {
      Smoother& s = each_[k];
      const double error = value - s.level;
      // A large error is believed as far as the last one foretold it, or if it leads back to the old level.
      const bool free = jumps_ || std::abs(value - slowest) < std::abs(error) / 2;
      const double limit = std::max(kLargestStep * volatility, error * s.error > 0 ? std::abs(s.error) : 0);
      const double taken = free ? error : std::clamp(error, -limit, limit);
      s.level += std::max(blend_.gains(k, 0), 1.0 / count_) * taken;
      s.slope += count_ > 1 ? blend_.gains(k, 1) * taken : 0;
      s.error = error;
    }
  }

  // The regression's weight, and the smoothers' weighted level and slope.
  std::tuple<double, double, double> blended() const {
    if (!scored_) return {1, 0, 0};
    const double least = leader_ ? leader_->loss + blend_.handicap : 0, own = std::exp(least);
    double total = own, level = 0, slope = 0;
    for (const Smoother& s : each_) {
      const double weight = std::exp(least - s.loss - blend_.handicap);
      total += weight, level += weight * s.level, slope += weight * s.slope;
    }
    // While the regression is clearly ahead it forecasts alone.
    const double share = std::max(0.0, (1 - own / total - kLeastShare) / (1 - kLeastShare));
    return share > 0 ? std::tuple{1 - share, share * level / (total - own), share * slope / (total - own)}
                     : std::tuple{1.0, 0.0, 0.0};
  }

  double volatility;

 private:
  struct Smoother {
    double level, slope = 0, error = 0;
    double loss = 0;   // in log likelihood, against the regression
    Index streak = 0;  // rows on end in which it has gained the most
  };

  void score(double value, double regression_error) {
    const double share = blend_.volatility_share;
    const double deviation = std::max(1.25 * ((1 - share) * noise_ + share * volatility), 1e-6);
    const double shock = std::abs(leader_ ? value - leader_->level : regression_error);
    const double taken = noise_ > 0 ? std::min(shock, kLargestShock * deviation) : shock;
    volatility += (1 - blend_.volatility_memory) * (taken - volatility);

    const double unit = 1 / (kTailFreedom * deviation * deviation);
    const auto misfit = [&](double error) { return 1 + std::min(error * error * unit, 1e150); };
    const double against = 1 / misfit(regression_error);
    double least = 0;
    scored_ = true, leader_ = nullptr;
    for (Smoother& s : each_) {
      const double lost = (kTailFreedom + 1) / 2 * std::log(misfit(value - s.level) * against);
      s.streak = lost < -blend_.most_gain ? s.streak + 1 : 0;
      s.loss = blend_.memory * s.loss + (s.streak > kShortRun ? lost : std::max(lost, -blend_.most_gain));
      if (s.loss + blend_.handicap < least) least = s.loss + blend_.handicap, leader_ = &s;
    }
  }

  const Blend& blend_;
  const double noise_;
  const bool jumps_;
  std::vector<Smoother> each_;
  const Smoother* leader_ = nullptr;  // unless the regression leads; the volatility follows its errors
  bool scored_ = false;
  Index count_ = 0;
};

}  // namespace

Paths forecast_paths(const MatrixView& z, const Recursion& r, const Blend& blend,
                     const std::vector<Index>& origins, Index steps) {
  const Index p = z.rows(), count = origins.size();
  const RegressionRun run(z, r);
  Paths out{Matrix(p, count * steps), Matrix(p, count), Matrix(p, count)};
  Matrix levels(p, count), slopes(p, count);
  for_each_series(p, [&](Index j) {
    double sum = 0, seen = 0;
    for (Index t = 0; t < z.cols() && seen < kWarmUp; ++t) {
      if (!std::isnan(z(j, t))) sum += z(j, t), ++seen;
    }
    Smoothers smoothers(blend, sum / std::max(seen, 1.0), r.noise[j], r.jumps[j]);
    for (Index i = 0, t = 0; i < count; ++i) {
      for (; t <= origins[i]; ++t) smoothers.take(z(j, t), run.errors(j, t));
      std::tie(out.weight(j, i), levels(j, i), slopes(j, i)) = smoothers.blended();
      out.volatility(j, i) = smoothers.volatility;
    }
  });
  parallel_for(count, [&](Index i) {
    Trail later(r, steps);
    Vector level = run.levels.col(origins[i]), line = levels.col(i), slope = slopes.col(i);
    for (Index h = 0; h < steps; ++h) {
      later.set(r, h, next_values(r, run.trail, later, origins[i] + 1, origins[i] + 1 + h));
      level = level.cwiseProduct(r.changes) + later.u.col(h);
      line += slope *= blend.damping;
      out.values.col(i * steps + h) = out.weight.col(i).cwiseProduct(level) + line;
    }
  });
  return out;
}

}  // namespace lagfactor
