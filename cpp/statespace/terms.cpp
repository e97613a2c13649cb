#include "statespace/terms.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/thin.hpp"

namespace lagfactor::statespace {
namespace {

constexpr double kLogTwoPi = 1.8378770664093454836;

}  // namespace

void Schedule::seat(Index reserved, Index r) {
  const Index months = Index(last_use.size());
  std::vector<Index> taken_until;
  leaving.resize(months);
  for (Index t = 0; t < months; ++t) {
    while (!taken_until.empty() && taken_until.back() < t) taken_until.pop_back();
    auto free = std::find_if(taken_until.begin(), taken_until.end(), [&](Index until) { return until < t; });
    if (free == taken_until.end()) free = taken_until.insert(free, 0);
    *free = last_use[t] = std::min(last_use[t], months - 1);
    slot.push_back(reserved + r * (free - taken_until.begin()));
    width.push_back(reserved + r * Index(taken_until.size()));
    leaving[last_use[t]].push_back(t);
  }
}

MonthlyTerms::MonthlyTerms(const Observations& data, const Parameters& model, Schedule& schedule)
    : data_(data),
      model_(model),
      schedule_(schedule),
      last_seen_(data.monthly(), -1),
      steady_(Vector::Zero(data.monthly())),
      pull_(data.monthly()),
      steady_terms_(Matrix::Zero(2 * model.rank(), 2 * model.rank())) {
  for (Index i = 0; i < data.monthly(); ++i) {
    for (Index t = 0, last = -1; t < data.months(); ++t) {
      if (std::isnan(data.values(t, i))) continue;
      if (last >= 0 && t - last > 1 && remembers(i, t - last)) schedule.keep(last, t);
      last = t;
    }
  }
}

bool MonthlyTerms::remembers(Index series, Index gap) const {
  // A small rho counts as 0.3, since the M step may raise it.
  const double rho = std::abs(model_.rho[series]);
  return rho > 0 && std::pow(std::max(rho, 0.3), double(gap)) > 1e-16;
}

double MonthlyTerms::add(Index t, Front& front) {
  const Index r = model_.rank(), n = data_.monthly();
  double deviance = 0;
  bool changed = false;
  for (Index i = 0; i < n; ++i) {
    const bool seen = !std::isnan(data_.values(t, i)), steady = seen && last_seen_[i] == t - 1;
    if (steady != (steady_[i] > 0)) steady_[i] = steady / model_.variance[i], changed = true;
    const double z = steady ? data_.values(t, i) - model_.rho[i] * data_.values(t - 1, i) : 0;
    pull_[i] = z * steady_[i];
    deviance += seen && !steady ? add_after_gap(i, t, front) : z * pull_[i];
    if (seen) last_seen_[i] = t;
  }
  if (changed) sum_steady_terms();
  for (Index a = 0; a < 2 && t > 0; ++a) {
    const Index slot = schedule_.slot[t - a];
    for (Index j = 0; j < r; ++j) front.right[slot + j] += model_.loadings.col(j).head(n).dot(pull_);
    for (Index b = 0; b < 2; ++b) {
      front.matrix.block(slot, schedule_.slot[t - b], r, r) += steady_terms_.block(a * r, b * r, r, r);
    }
    pull_.array() *= -model_.rho.head(n).array();
  }
  return deviance + steady_deviance_;
}

void MonthlyTerms::sum_steady_terms() {
  const Index r = model_.rank(), n = data_.monthly();
  Matrix rows(n, 2 * r);
  rows.leftCols(r) = model_.loadings.topRows(n).array().colwise() * steady_.array().sqrt();
  rows.rightCols(r) = rows.leftCols(r).array().colwise() * -model_.rho.head(n).array();
  steady_terms_ = inner(rows, rows);
  steady_deviance_ = 0;
  for (Index i = 0; i < n; ++i) steady_deviance_ += steady_[i] > 0 ? kLogTwoPi - std::log(steady_[i]) : 0;
}

double MonthlyTerms::add_after_gap(Index i, Index t, Front& front) const {
  const Index r = model_.rank(), last = last_seen_[i];
  const bool linked = last >= 0 && remembers(i, t - last);
  const double rho = model_.rho[i], phi = linked ? std::pow(rho, double(t - last)) : 0;
  const double variance = model_.variance[i] * (1 - phi * phi) / (1 - rho * rho);
  const double z = data_.values(t, i) - (linked ? phi * data_.values(last, i) : 0);
  const Vector loading = model_.loadings.row(i);
  const Matrix outer = loading.lazyProduct(loading.transpose()) / variance;
  const Index slots[] = {schedule_.slot[t], linked ? schedule_.slot[last] : 0};
  const double signs[] = {1, -phi};
  for (int a = 0; a <= int(linked); ++a) {
    front.right.segment(slots[a], r) += (signs[a] * z / variance) * loading;
    for (int b = 0; b <= int(linked); ++b) {
      front.matrix.block(slots[a], slots[b], r, r) += (signs[a] * signs[b]) * outer;
    }
  }
  return kLogTwoPi + std::log(variance) + z * z / variance;
}

QuarterlyTerms::QuarterlyTerms(const Observations& data, const Parameters& model, Schedule& schedule)
    : data_(data),
      model_(model),
      schedule_(schedule),
      // A month costs about 6 q^3 with the multipliers of q series, and 2 r (60 r)^2 folded.
      folded_(data.weights.cols() > 10 * model.rank()),
      next_(data.weights.cols(), 0) {
  for (Index i = data.monthly(); i < data.series(); ++i) {
    const Noise& noise = noises_.emplace_back(data, model, i);
    for (Index k = 0; folded_ && k < noise.size(); ++k) {
      for (Index j = k + 1 - Index(noise.innovation(k).size()); j <= k; ++j) {
        for (Index lag = 0; lag < kSpan; ++lag) schedule.keep(noise.month(j) - lag, noise.month(k));
      }
    }
  }
}

double QuarterlyTerms::add(Index t, Front& front) {
  std::vector<Index> due;
  for (Index q = 0; q < Index(noises_.size()); ++q) {
    if (!folded_) link_multipliers(q, t, front);
    if (next_[q] < noises_[q].size() && noises_[q].month(next_[q]) == t) due.push_back(q);
  }
  const double deviance = folded_ && !due.empty() ? fold(due, t, front) : 0;
  for (const Index q : due) {
    if (!folded_) close_multiplier(q, t, front);
    ++next_[q];
  }
  return deviance + kLogTwoPi * double(due.size());
}

void QuarterlyTerms::link_multipliers(Index q, Index t, Front& front) const {
  // Each value k that covers this month puts its factors in z_k, and in z_{k+1} times -phi.
  const Noise& noise = noises_[q];
  const Index r = model_.rank(), factors = schedule_.slot[t];
  const auto loading = model_.loadings.row(data_.monthly() + q);
  for (Index k = next_[q]; k < noise.size() && noise.month(k) - t < kSpan; ++k) {
    const double weight = data_.weights(noise.month(k) - t, q);
    front.matrix.row(3 * q + k % 3).segment(factors, r) += weight * loading;
    front.matrix.row(3 * q + (k + 1) % 3).segment(factors, r) -= (noise.phi(k + 1) * weight) * loading;
  }
  front.matrix.block(factors, 3 * q, r, 3) = front.matrix.block(3 * q, factors, 3, r).transpose();
}

void QuarterlyTerms::close_multiplier(Index q, Index t, Front& front) const {
  const Noise& noise = noises_[q];
  const Index k = next_[q], slot = 3 * q + k % 3;
  const auto y = data_.values.col(data_.monthly() + q);
  front.right[slot] += y[t] - (k ? noise.phi(k) * y[noise.month(k - 1)] : 0);
  for (Index lag = 0; lag < 3; ++lag) {
    const Index other = 3 * q + (k + lag) % 3;
    front.matrix(slot, other) = front.matrix(other, slot) -= noise.coupling(k, lag);
  }
  front.eliminate(slot, schedule_.width[t], -1);
}

double QuarterlyTerms::fold(const std::vector<Index>& due, Index t, Front& front) const {
  // A row for each innovation: its weights on the front, and then its value.
  const Index r = model_.rank(), width = schedule_.width[t];
  Matrix rows = Matrix::Zero(width + 1, Index(due.size()));
  double deviance = 0;
  for (Index row = 0; row < rows.cols(); ++row) {
    const Index q = due[row], i = data_.monthly() + q;
    const std::vector<double> weights = noises_[q].innovation(next_[q]);
    const Vector loading = model_.loadings.row(i);
    deviance -= 2 * std::log(weights[0]);
    for (Index back = 0; back < Index(weights.size()); ++back) {
      const Index month = noises_[q].month(next_[q] - back);
      rows(width, row) += weights[back] * data_.values(month, i);
      for (Index lag = 0; lag < kSpan; ++lag) {
        rows.col(row).segment(schedule_.slot[month - lag], r) +=
            (weights[back] * data_.weights(lag, q)) * loading;
      }
    }
  }
  const Matrix sums = combine(rows, Matrix(rows.transpose()));
  front.matrix.topLeftCorner(width, width) += sums.topLeftCorner(width, width);
  front.right.head(width) += sums.col(width).head(width);
  return deviance + sums(width, width);
}

}  // namespace lagfactor::statespace
