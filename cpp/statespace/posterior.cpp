#include "statespace/posterior.hpp"

#include <algorithm>
#include <limits>

#include "linalg/thin.hpp"
#include "statespace/dynamics.hpp"

namespace lagfactor::statespace {

Posterior::Posterior(const Observations& data, const Parameters& model, FactorPath* filtered)
    : rank_(model.rank()), log_likelihood_(std::numeric_limits<double>::quiet_NaN()) {
  const Index r = rank_, order = model.order(), months = data.months();
  const Inverse start(stationary_covariance(model.transition, model.shock)), shock(model.shock);
  if (!start.valid || !shock.valid) return;
  Matrix filter(r, r * (order + 1));  // gives the shock from (f_t, ..., f_{t-p})
  filter.leftCols(r).setIdentity();
  filter.rightCols(r * order) = -model.transition;
  const Matrix step = inner(filter, combine(shock.matrix, filter));

  for (Index t = 0; t < months; ++t) schedule_.last_use.push_back(t + order);
  MonthlyTerms monthly(data, model, schedule_);
  QuarterlyTerms quarterly(data, model, schedule_);
  schedule_.seat(quarterly.slots(), r);
  front_ = Front(*std::max_element(schedule_.width.begin(), schedule_.width.end()));
  if (filtered) *filtered = {Matrix::Zero(months, r), Matrix::Zero(r, months * r)};

  double deviance = start.log_determinant + double(months - order) * shock.log_determinant;
  for (Index t = 0; t < months; ++t) {
    check_interrupt();
    if (t >= order - 1) add_prior(t, t < order ? start.matrix : step);
    deviance += monthly.add(t, front_);
    deviance += quarterly.add(t, front_);
    if (filtered && t >= order) note_filtered(t, quarterly.slots(), *filtered);
    steps_before_.push_back(front_.steps());
    for (const Index month : schedule_.leaving[t]) {
      for (Index j = 0; j < r; ++j) {
        front_.eliminate(schedule_.slot[month] + j, schedule_.width[t], j * months + month);
      }
    }
  }
  log_likelihood_ = -(deviance + front_.log_determinant() - front_.quadratic()) / 2;
  means_ = front_.solution(months * r).reshaped(months, r);
}

void Posterior::add_prior(Index t, const Matrix& precision) {
  const Index r = rank_, lags = precision.rows() / r;
  for (Index a = 0; a < lags; ++a) {
    for (Index b = 0; b < lags; ++b) {
      front_.matrix.block(schedule_.slot[t - a], schedule_.slot[t - b], r, r) +=
          precision.block(a * r, b * r, r, r);
    }
  }
}

void Posterior::note_filtered(Index t, Index reserved, FactorPath& filtered) const {
  // The open multipliers belong to later values, and are left out. Free slots are zero, and drop out.
  const Index r = rank_, size = schedule_.width[t] - reserved;
  const Matrix with_now = Inverse(front_.matrix.block(reserved, reserved, size, size))
                              .matrix.middleCols(schedule_.slot[t] - reserved, r);
  for (Index j = 0; j < r; ++j) {
    filtered.means(t, j) = with_now.col(j).dot(front_.right.segment(reserved, size));
  }
  filtered.covariances.middleCols(t * r, r) = with_now.middleRows(schedule_.slot[t] - reserved, r);
}

Matrix Posterior::covariance_times(const Matrix& path) const {
  return front_.solve(path.reshaped()).reshaped(path.rows(), path.cols());
}

Covariances::Covariances(const Posterior& posterior, Index reach)
    : schedule_(posterior.schedule_), r_(posterior.rank_), ring_(reach + 1), fronts_(schedule_.slot.size()) {
  const Index months = Index(fronts_.size()), slots = posterior.front_.right.size();
  Matrix inverse = Matrix::Zero(slots, slots), tracked = Matrix::Zero(ring_ * r_, slots);
  ahead_.resize(ring_ * r_, months * r_);
  for (Index t = months - 1, step = posterior.front_.steps(); t >= 0; --t) {
    check_interrupt();
    while (step > posterior.steps_before_[t]) posterior.front_.reopen(--step, inverse, tracked);
    fronts_[t] = inverse.block(schedule_.slot[t], 0, r_, schedule_.width[t]);
    tracked.block(t % ring_ * r_, 0, r_, schedule_.width[t]) = fronts_[t];
    ahead_.middleCols(t * r_, r_) = tracked.middleCols(schedule_.slot[t], r_);
  }
}

FactorPath smoothed_factors(const Posterior& posterior) {
  const Index months = posterior.means().rows(), r = posterior.means().cols();
  const Covariances covariances(posterior, 0);
  FactorPath path{posterior.means(), Matrix(r, months * r)};
  for (Index t = 0; t < months; ++t) path.covariances.middleCols(t * r, r) = covariances.in_front(t, t);
  return path;
}

}  // namespace lagfactor::statespace
