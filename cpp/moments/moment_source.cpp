#include "moments/moment_source.hpp"

#include <algorithm>

#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

// C(k) = P D (products[k] - later m' - m earlier') D P, where m is the mean of x, D rescales x to the fit's
// units and P = I - A A' removes factors.
class MomentSource final : public Source {
 public:
  MomentSource(std::shared_ptr<const Moments> moments, Vector rescale, Matrix removed, double energy,
               std::shared_ptr<Vector> guess)
      : Source(moments->rows, moments->series(), energy),
        moments_(std::move(moments)),
        mean_(moments_->sum / double(rows())),
        rescale_(std::move(rescale)),
        removed_(std::move(removed)),
        guess_(std::move(guess)) {}

  Matrix times(const MatrixView& v, const Lags& lags) override {
    const Matrix in = rescale_.asDiagonal() * project(v);
    Matrix out(cols(), v.cols() * lags.size());
    for (std::size_t j = 0; j < lags.size(); ++j) {
      const Square& sums = product(lags[j]);
      const Recentring terms(*moments_, lags[j], mean_);
      Matrix block = lags[j] == 0 ? symmetric_times(sums, in) : square_times(sums, in);
      for (Index col = 0; col < in.cols(); ++col) {
        block.col(col) -= terms.later * mean_.dot(in.col(col)) + mean_ * terms.earlier.dot(in.col(col));
      }
      out.middleCols(j * v.cols(), v.cols()) = project(rescale_.asDiagonal() * block);
    }
    return out;
  }

  LagSums lag_sums(const Lags& lags) override {
    LagSums out{{}, identity_lift()};
    for (Index lag : lags) out.sums.push_back(centred(lag));
    return out;
  }

  Matrix first_rows(Index count) override { return as_seen(moments_->head.topRows(count)); }
  Matrix last_rows(Index count) override {
    return as_seen(moments_->tail.middleRows(moments_->kept() - count, count));
  }
  Matrix principal_scores(Index) override { throw std::invalid_argument("moments do not keep the rows"); }

 private:
  const Square& product(Index lag) const {
    const Lags& lags = moments_->lags;
    return moments_->products.at(std::find(lags.begin(), lags.end(), lag) - lags.begin());
  }

  Matrix project(const MatrixView& v) const {
    if (removed_.cols() == 0) return v;
    return v - combine(removed_, inner(removed_, v));
  }

  Matrix as_seen(const RowMatrix& y) const {
    return project(rescale_.asDiagonal() * (moments_->shifted(y).transpose().colwise() - mean_)).transpose();
  }

  Square centred(Index lag) const {
    const Recentring terms(*moments_, lag, mean_);
    Square out = Square::square(cols());
    for (Index j = 0; j < cols(); ++j) {
      const Index size = cols() - (lag == 0 ? j - j % kBlock : 0);
      out.map().col(j).tail(size) =
          (product(lag).map().col(j) - terms.later * mean_[j] - mean_ * terms.earlier[j])
              .cwiseProduct(rescale_)
              .tail(size) *
          rescale_[j];
    }
    if (removed_.cols() == 0) return out;
    const Matrix full = lag == 0 ? symmetric_matrix(out.map()) : dense_matrix(out.map());
    out.map() = project(project(full.transpose()).transpose());
    return out;
  }

  Eigenpairs decompose(Index count) override {
    Eigenpairs pairs = leading_eigenpairs(centred(0), {count, floor(), guess_ ? *guess_ : Vector()});
    if (guess_ && pairs.values.size() > 0) *guess_ = pairs.vectors.rowwise().sum();
    return pairs;
  }

  std::shared_ptr<Source> remove(const MatrixView& loadings) override {
    const double left = std::max(0.0, energy() - rows() * covariance(loadings).trace());
    return std::make_shared<MomentSource>(moments_, rescale_, loadings, left, nullptr);
  }

  std::shared_ptr<const Moments> moments_;
  Vector mean_, rescale_;
  Matrix removed_;
  std::shared_ptr<Vector> guess_;
};

}  // namespace

std::shared_ptr<Source> moment_source(std::shared_ptr<const Moments> moments, const Scaling& scaling,
                                      std::shared_ptr<Vector> guess) {
  const double energy = moments->rows * scaling.deviation.cwiseProduct(scaling.weight).squaredNorm();
  Vector rescale = scaling.weight.cwiseQuotient(moments->unit);
  Matrix nothing(moments->series(), 0);
  return std::make_shared<MomentSource>(std::move(moments), std::move(rescale), std::move(nothing), energy,
                                        std::move(guess));
}

Matrix centred_lag_sum(const std::shared_ptr<const Moments>& moments, Index lag) {
  const Scaling scaling(moments->stats(), false);
  const LagSums lagged = moment_source(moments, scaling)->lag_sums({lag});
  const Matrix sum = lagged.sums[0].map() / scaling.unit / scaling.unit;
  return lag == 0 ? symmetric_matrix(sum) : sum;
}

}  // namespace lagfactor
