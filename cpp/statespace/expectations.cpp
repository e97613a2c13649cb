#include "statespace/expectations.hpp"

namespace lagfactor::statespace {

FactorMoments::FactorMoments(const Posterior& posterior, Index order, bool quarterly)
    : means(posterior.means()), covariances_(posterior, quarterly ? 3 * kQuarters + kSpan - 1 : 0) {
  const Index months = means.rows(), r = means.cols();
  for (Index lag = 0; lag <= order; ++lag) {
    Matrix& running = running_.emplace_back(Matrix::Zero(r * r, months + 1));
    for (Index t = lag; t < months; ++t) running.col(t + 1) = running.col(t) + product(t, t - lag).reshaped();
  }
}

Matrix FactorMoments::sum(Index lag, Index begin, Index end) const {
  Matrix out(means.cols(), means.cols());
  Eigen::Map<Vector>(out.data(), out.size()) = running_[lag].col(end) - running_[lag].col(begin);
  return out;
}

Matrix FactorMoments::product(Index t, Index earlier) const {
  Matrix out = means.row(t).transpose().lazyProduct(means.row(earlier));
  if (covariances_.met(t, earlier)) out += covariances_.in_front(t, earlier);
  return out;
}

const Matrix& FactorMoments::quarterly_covariances(const Weights& weights, Index month) {
  for (const auto& [known, table] : quarterly_) {
    if (known == weights) return table;
  }
  const Index months = means.rows(), r = means.cols();
  Matrix table = Matrix::Zero(r * r, (months / 3 + 1) * (kQuarters + 1)), with_month(r, r);
  for (Index t = month % 3; t < months; t += 3) {
    if (t < kSpan - 1) continue;
    for (Index s = t; s >= 0 && t - s < 3 * kQuarters + kSpan; --s) {
      with_month.setZero();  // Cov(g_t, f_s), which serves the one or two quarters that cover s
      for (Index j = 0; j < kSpan; ++j) {
        if (t - j >= s) {
          with_month += weights[j] * covariances_.nearby(t - j, s);
        } else {
          with_month += weights[j] * covariances_.nearby(s, t - j).transpose();
        }
      }
      for (Index lag = (t - s) / 3, j = (t - s) % 3; lag >= 0 && j < kSpan; --lag, j += 3) {
        if (lag > kQuarters) continue;
        table.col(t / 3 * (kQuarters + 1) + lag) += weights[j] * Eigen::Map<Vector>(with_month.data(), r * r);
      }
    }
  }
  return quarterly_.emplace_back(weights, std::move(table)).second;
}

}  // namespace lagfactor::statespace
