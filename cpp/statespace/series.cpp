#include "statespace/series.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor::statespace {
namespace {

// With S the covariance of a series' noise for shocks of variance 1: log det S, and E e' S^-1 e for its
// residuals e.
struct Misfit {
  double log_determinant = 0, squares = 0;
};
using MisfitOfRho = std::function<Misfit(double)>;

// The normal equations of the loadings are E v' S^-1 v for v = (factors, series).
Vector solve_loadings(const Matrix& equations, const Vector& loads) {
  const Index r = loads.size();
  const Matrix root =
      whitener(equations.topLeftCorner(r, r).cwiseProduct(loads.lazyProduct(loads.transpose())));
  const Vector half = root.transpose().lazyProduct(equations.col(r).head(r));
  return root.lazyProduct(half);
}

// Newton steps on atanh(rho) that never raise the deviance, with the variance at its best for each rho.
void improve_noise(const MisfitOfRho& misfit, Index count, const Restrictions& limits, double& rho,
                   double& variance) {
  struct Trial {
    double rho, variance, deviance;
  };
  const auto at = [&](double tried) {
    const auto [log_determinant, squares] = misfit(tried);
    const double best = std::max(squares / double(count), limits.least_variance);
    return Trial{tried, best, log_determinant + double(count) * std::log(best) + squares / best};
  };
  constexpr double kProbe = 1e-3, kLongest = 0.5;
  Trial best = at(rho);
  for (int round = 0; round < 3 && limits.largest_rho > 0; ++round) {
    const double x = std::atanh(best.rho);
    const double below = at(std::tanh(x - kProbe)).deviance, above = at(std::tanh(x + kProbe)).deviance;
    const double slope = (above - below) / (2 * kProbe);
    const double curvature = (above - 2 * best.deviance + below) / (kProbe * kProbe);
    double step = -slope / std::max({curvature, std::abs(slope) / kLongest, 1e-12});
    for (int halving = 0; halving < 6; ++halving, step /= 2) {
      const Trial trial = at(std::clamp(std::tanh(x + step), -limits.largest_rho, limits.largest_rho));
      if (trial.deviance > best.deviance) continue;
      best = trial;
      break;
    }
    if (std::abs(step) < 0.03) break;
  }
  rho = best.rho, variance = best.variance;
}

// A monthly series' moments of v_t = (f_t, y_t), summed over the values that follow a gap of one length.
class MonthlyFit {
 public:
  MonthlyFit(const Observations& data, const FactorMoments& factors, Index series)
      : factors_(factors), y_(data.values.col(series)), r_(factors.means.cols()) {
    for (Index t = 0, last = -1; t < y_.size(); ++t) {
      if (std::isnan(y_[t])) continue;
      Index end = t + 1;
      while (end < y_.size() && !std::isnan(y_[end])) ++end;
      add(last < 0 ? 0 : t - last, t, t + 1);
      if (end > t + 1) add(1, t + 1, end);
      count += end - t;
      last = t = end - 1;
    }
  }

  Matrix equations(double rho) const {
    Matrix out = Matrix::Zero(r_ + 1, r_ + 1);
    for (const auto& [gap, sums] : by_gap_) {
      const auto [phi, variance] = transition(rho, gap);
      out += (sums.now - phi * (sums.cross + sums.cross.transpose()) + phi * phi * sums.before) / variance;
    }
    return out;
  }

  MisfitOfRho misfit(const Vector& loading) const {
    Vector residual = Vector::Ones(r_ + 1);
    residual.head(r_) = -loading;
    const auto squared = [&](const Matrix& sums) { return residual.dot(sums.lazyProduct(residual)); };
    std::vector<std::tuple<Index, Index, double, double, double>> residuals;
    for (const auto& [gap, sums] : by_gap_) {
      residuals.emplace_back(gap, sums.count, squared(sums.now), squared(sums.cross), squared(sums.before));
    }
    return [residuals](double rho) {
      Misfit out;
      for (const auto& [gap, values, now, cross, before] : residuals) {
        const auto [phi, variance] = transition(rho, gap);
        out.log_determinant += double(values) * std::log(variance);
        out.squares += (now - 2 * phi * cross + phi * phi * before) / variance;
      }
      return out;
    };
  }

  Index count = 0;

 private:
  struct Sums {
    Matrix now, cross, before;
    Index count;
  };

  // The coefficient and the variance of the noise over a gap; 0 stands for the first value.
  static std::pair<double, double> transition(double rho, Index gap) {
    const double phi = gap > 1 ? std::pow(rho, double(gap)) : double(gap) * rho;
    return {phi, (1 - phi * phi) / (1 - rho * rho)};
  }

  void add(Index gap, Index begin, Index end) {
    auto [entry, is_new] = by_gap_.try_emplace(gap);
    Sums& sums = entry->second;
    if (is_new) sums.now = sums.cross = sums.before = Matrix::Zero(r_ + 1, r_ + 1), sums.count = 0;
    const Index size = end - begin;
    const auto gather = [&](Matrix& into, Index late, Index early) {
      into.topLeftCorner(r_, r_) +=
          late - early > 1 ? factors_.product(late, early) : factors_.sum(late - early, late, late + size);
      for (Index j = 0; j < r_; ++j) {
        into(j, r_) += factors_.means.col(j).segment(late, size).dot(y_.segment(early, size));
        into(r_, j) += factors_.means.col(j).segment(early, size).dot(y_.segment(late, size));
      }
      into(r_, r_) += y_.segment(late, size).dot(y_.segment(early, size));
    };
    sums.count += size;
    gather(sums.now, begin, begin);
    if (gap) gather(sums.cross, begin, begin - gap), gather(sums.before, begin - gap, begin - gap);
  }

  const FactorMoments& factors_;
  Eigen::Ref<const Vector> y_;
  Index r_;
  std::map<Index, Sums> by_gap_;
};

// A quarterly series' moments of v_k = (g_k, y_k), with g the factors under its weights.
class QuarterlyFit {
 public:
  QuarterlyFit(const Observations& data, FactorMoments& factors, Index series)
      : months_(months_seen(data, series)),
        weights_(data.weights_of(series)),
        r_(factors.means.cols()),
        table_(factors.quarterly_covariances(weights_, months_.at(0))),
        means_(Index(months_.size()), r_ + 1) {
    const Noise noise(months_, weights_, 0, 1);
    count = noise.size();
    for (Index j = 0; j < r_; ++j) means_.col(j) = noise.observe(factors.means.col(j));
    means_.col(r_) = noise.pick(data.values.col(series));
  }

  Matrix equations(double rho) const {
    const Noise noise(months_, weights_, rho, 1);
    const Matrix band = noise.inverse_band(kQuarters);
    Matrix solved = means_, half = Matrix::Zero(r_, r_);
    for (Index j = 0; j <= r_; ++j) solved.col(j) = noise.solve(means_.col(j));
    for_pairs([&](Index lag, Index k, Index column) {
      Eigen::Map<Vector>(half.data(), r_ * r_) += (band(lag, k) * (lag ? 1 : 0.5)) * table_.col(column);
    });
    Matrix out = inner(means_, solved);
    out.topLeftCorner(r_, r_) += half + half.transpose();
    return out;
  }

  MisfitOfRho misfit(const Vector& loading) const {
    const Vector residuals = means_.col(r_) - means_.leftCols(r_).lazyProduct(loading);
    const Vector outer = Matrix(loading.lazyProduct(loading.transpose())).reshaped();
    Matrix covariances = Matrix::Zero(kQuarters + 1, count);  // of the residuals; twice off the diagonal
    for_pairs([&](Index lag, Index k, Index column) {
      covariances(lag, k) = (lag ? 2 : 1) * outer.dot(table_.col(column));
    });
    return [this, residuals, covariances](double rho) {
      const Noise noise(months_, weights_, rho, 1);
      return Misfit{noise.log_determinant(),
                    residuals.dot(noise.solve(residuals)) +
                        noise.inverse_band(kQuarters).cwiseProduct(covariances).sum()};
    };
  }

  Index count;

 private:
  // Visits values k + lag and k, with the table's column for them.
  template <class Visit>
  void for_pairs(const Visit& visit) const {
    for (Index k = 0; k < count; ++k) {
      for (Index j = k; j < count && months_[j] - months_[k] <= 3 * kQuarters; ++j) {
        visit(j - k, k, months_[j] / 3 * (kQuarters + 1) + (months_[j] - months_[k]) / 3);
      }
    }
  }

  std::vector<Index> months_;
  Weights weights_;
  Index r_;
  const Matrix& table_;
  Matrix means_;
};

}  // namespace

void improve_series(const Observations& data, const Restrictions& restrictions, FactorMoments& factors,
                    Index i, Parameters& model) {
  const auto improve = [&](const auto& fit) {
    const Vector loading = solve_loadings(fit.equations(model.rho[i]), restrictions.loads.row(i));
    model.loadings.row(i) = loading;
    improve_noise(fit.misfit(loading), fit.count, restrictions, model.rho[i], model.variance[i]);
  };
  i < data.monthly() ? improve(MonthlyFit(data, factors, i)) : improve(QuarterlyFit(data, factors, i));
}

}  // namespace lagfactor::statespace
