#include "factor/balanced.hpp"

#include <algorithm>
#include <numeric>

#include "factor/components.hpp"

namespace lagfactor {
namespace {

using Eigen::ArrayXd;

// Of the values above zero; 1 if there are none.
double positive_median(const ArrayXd& values) {
  std::vector<double> kept;
  std::copy_if(values.begin(), values.end(), std::back_inserter(kept), [](double x) { return x > 0; });
  if (kept.empty()) return 1;
  std::nth_element(kept.begin(), kept.begin() + kept.size() / 2, kept.end());
  return kept[kept.size() / 2];
}

// Series that are multiples of each other have the same correlations with every component.
Vector count_copies(const Matrix& loadings, const ArrayXd& energies) {
  const Index p = loadings.rows();
  Vector copies = Vector::Ones(p);
  if (loadings.cols() < 2) return copies;
  const Matrix prints = loadings.array().abs().colwise() / energies.max(1e-300).sqrt();
  std::vector<Index> order(p);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return prints(a, 0) < prints(b, 0); });
  for (Index first = 0, last = 0; first < p; first = last) {
    while (last < p && (prints.row(order[last]) - prints.row(order[first])).norm() < 1e-9) ++last;
    for (Index i = first; i < last; ++i) copies[order[i]] = last - first;
  }
  return copies;
}

// A residual is too small by the factor 1 - leverage, since its row or series helped to make the components.
ArrayXd left_out(const ArrayXd& residual_energies, const ArrayXd& leverages) {
  return residual_energies / (1 - leverages).max(1e-6).square();
}

ArrayXd series_noise(const Matrix& vectors, const Matrix& loadings, const ArrayXd& energies,
                     const Vector& copies) {
  const ArrayXd residual = (energies - loadings.rowwise().squaredNorm().array()).max(1e-12 * energies);
  const ArrayXd noise = left_out(residual, copies.array() * vectors.rowwise().squaredNorm().array());
  const ArrayXd shares = noise.min(energies) / energies.max(1e-300);
  const double typical = positive_median(shares);
  // A component that rests on two or three series is their own noise, and must not raise their weights.
  const Eigen::ArrayXXd resting = (5 * (vectors.array().square() - 0.15)).max(0.0).min(1.0);
  const ArrayXd own = (loadings.array().square() * resting).rowwise().sum() / energies.max(1e-300);
  return ((shares + own.min(1.5 * typical)).min(1.0) + 0.1 * typical) * energies * copies.array();
}

// Variances with so many degrees of freedom, each moved one standard error towards their median.
ArrayXd row_noise(const ArrayXd& variances, double freedom) {
  const double typical = positive_median(variances), error = 1 + std::sqrt(2 / freedom);
  return (variances / typical * error).min((variances / typical / error).max(1.0)).max(0.1);
}

}  // namespace

Balanced::Balanced(std::shared_ptr<Source> source, Index removed, Index count) : source_(std::move(source)) {
  if (!source_->panel()) throw std::invalid_argument("the adaptive rule needs the rows of the panel");
  const Index n = source_->rows(), p = source_->cols();
  const Sides y{panel().by_time(), panel().by_series()};
  const Vector values = source_->eigenvalues(removed);
  removed = values.size();
  const Matrix scores = removed ? source_->principal_scores(removed) : Matrix(n, 0);
  const Matrix vectors = removed ? source_->principal_directions(removed).vectors : Matrix(p, 0);
  const Matrix loadings = vectors * values.cwiseSqrt().asDiagonal();

  const ArrayXd energies = y.own_lag_sums(0);
  copies = count_copies(loadings, energies);
  const ArrayXd noise = series_noise(vectors, loadings, energies, copies);
  series_weights_ = (noise > 1e-280).select(noise.rsqrt(), 0);

  const FilteredPanel residual(panel(), Vector::Ones(n), scores, loadings, series_weights_);
  const double series = (noise > 1e-280).select(copies.array().inverse(), 0).sum();
  const ArrayXd leverages = scores.rowwise().squaredNorm();
  ArrayXd variances = left_out(residual.sides().row_energies(), leverages);
  // The components count too, each as one series of noise. Weights from the rest alone would shrink only the
  // rest, and so open a gap after them.
  variances += leverages * (n * positive_median(variances) / std::max(1.0, series - removed));
  row_weights = row_noise(variances, std::max(1.0, series)).rsqrt();
  row_weights.normalize();

  // Under nearly even weights the panel's own centring is close enough, which spares a pass.
  const Vector shares = row_weights.cwiseAbs2();
  const double error = (n * shares).cwiseInverse().mean() - 1;  // its energy, over that of one row
  mean_ = error < 0.1 ? Matrix::Zero(p, 1) : y.transposed_times(shares);
  pairs_ = rough_components(weighted().sides(), count);
}

FilteredPanel Balanced::weighted() const {
  const Index n = row_weights.size();
  const Index means = !mean_.isZero(0);
  return {panel(), row_weights * std::sqrt(n), Matrix::Ones(n, means), mean_.leftCols(means),
          series_weights_};
}

Balanced::Common Balanced::common(Index rank) const {
  if (rank < 0 || rank > pairs_.values.size()) throw std::invalid_argument("rank is out of range");
  const Index n = row_weights.size(), p = mean_.size();
  Common out{Matrix::Ones(n, rank + 1), Matrix(p, rank + 1)};
  out.loadings.col(0) = mean_;
  if (rank == 0) return out;

  // Both factors come from the one eigenvector, so that taking them out is an exact projection.
  const FilteredPanel z = weighted();
  const Sides sides = z.sides();
  const auto vectors = pairs_.vectors.leftCols(rank);
  const Matrix scores = sides.wide() ? Matrix(vectors) : sides.times(vectors);
  const Matrix loadings = sides.wide() ? sides.transposed_times(vectors) : Matrix(vectors);
  const Vector deviations = (series_weights_.array() > 0).select(series_weights_.cwiseInverse(), 0);
  out.scores.rightCols(rank) = (row_weights * std::sqrt(n)).cwiseInverse().asDiagonal() * scores;
  out.loadings.rightCols(rank) = deviations.asDiagonal() * loadings;
  return out;
}

}  // namespace lagfactor
