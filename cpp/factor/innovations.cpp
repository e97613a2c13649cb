#include "factor/innovations.hpp"

#include "factor/components.hpp"
#include "factor/whitening.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

// Rows t - lag and t + lag of x, added.
Matrix neighbours(const MatrixView& x, Index lag) {
  Matrix out = Matrix::Zero(x.rows(), x.cols());
  if (lag >= x.rows()) return out;
  out.bottomRows(x.rows() - lag) = x.topRows(x.rows() - lag);
  out.topRows(x.rows() - lag) += x.bottomRows(x.rows() - lag);
  return out;
}

Matrix orthonormal(const Matrix& x) { return combine(x, whitener(inner(x, x))); }

Matrix outside(const Matrix& basis, const Matrix& x) { return x - combine(basis, inner(basis, x)); }

}  // namespace

Innovations::Innovations(std::shared_ptr<const Balanced> balanced, Index clear, Index count, Lags lags)
    : balanced_(std::move(balanced)), lags_(std::move(lags)) {
  constexpr Index order = FilteredPanel::kOrder;
  const Panel& panel = balanced_->panel();
  const Vector& weights = balanced_->row_weights;
  const Index rows = panel.rows() - order;
  if (count < 1 || rows <= lags_.back()) throw std::invalid_argument("too few rows or components");

  const Balanced::Common common = balanced_->common(clear);
  const auto rest = [&](Matrix taps) {
    return FilteredPanel(panel, weights, common.scores, common.loadings, std::move(taps));
  };
  Matrix taps = whitening_taps(rest(Vector::Ones(panel.cols())).sides());
  shared_taps_ = (taps.array().colwise() / taps.col(0).array().max(1e-300)).colwise().sum();
  shared_taps_ /= std::max(1.0, shared_taps_[0]);
  taps.array().colwise() /= balanced_->copies.array().sqrt();
  series_weights_ = taps.col(0);

  const FilteredPanel white = rest(std::move(taps));
  const Sides sides = white.sides();
  const Eigenpairs pairs = rough_components(sides, count);
  eigenvalues = pairs.values;

  // A filter for each series would split a clear factor in several, so those get the shared one.
  const Matrix levels = weights.asDiagonal() * common.scores.rightCols(clear);
  Matrix scores = Matrix::Zero(rows, clear + eigenvalues.size());
  for (Index k = 0; k <= order; ++k)
    scores.leftCols(clear) += shared_taps_[k] * levels.middleRows(order - k, rows);
  scores.rightCols(eigenvalues.size()) = sides.wide() ? pairs.vectors : sides.times(pairs.vectors);
  scores_ = orthonormal(scores);
  if (eigenvalues.size() > 0) measure_dependence(clear);
}

void Innovations::measure_dependence(Index clear) {
  const Index rows = scores_.rows(), size = scores_.cols(), rest = size - clear;
  Square total = Square::square(size);
  for (Index lag : lags_) {
    const Matrix products = inner(scores_.bottomRows(rows - lag), scores_.topRows(rows - lag));
    Matrix h = (products + products.transpose()) * (rows / std::sqrt(2.0 * (rows - lag)));
    // Among a few components the median may be a factor's.
    if (rest >= 8) {
      const Vector values = dense_eigenvalues(h.bottomRightCorner(rest, rest));
      h.diagonal().array() -= (values[rest / 2] + values[(rest - 1) / 2]) / 2;
    }
    total.map() += combine(h, h);
  }
  total_dependence = total.map().trace();
  dependence = rough_eigenpairs(total, std::min(size, std::max({kBlock, clear + 1, rest / 2})));
}

// The products of the weighted, centred and filtered panel with these scores.
Matrix Innovations::regress(const MatrixView& scores) const {
  const Panel& panel = balanced_->panel();
  const Vector& weights = balanced_->row_weights;
  Matrix back = Matrix::Zero(panel.rows(), scores.cols());
  for (Index k = 0; k <= FilteredPanel::kOrder; ++k)
    back.middleRows(FilteredPanel::kOrder - k, scores.rows()) += shared_taps_[k] * scores;
  return Sides{panel.by_time(), panel.by_series()}.transposed_times(weights.asDiagonal() *
                                                                    outside(weights, back));
}

// Regression on a factor's scores is precise, but biased where they hold noise that is correlated between
// series. Its neighbours in time are an instrument without that bias, and useless for a white factor. Each
// factor moves from the first estimate to the second by the share of their difference that is not chance.
Matrix Innovations::loadings(const MatrixView& coefficients) const {
  if (coefficients.rows() != scores_.cols()) throw std::invalid_argument("one coefficient for each score");
  const Index rank = coefficients.cols();
  const Matrix factors = combine(scores_, coefficients);
  Matrix predicted = Matrix::Zero(factors.rows(), rank);
  for (Index lag : lags_) {
    const Matrix around = neighbours(factors, lag);
    predicted += combine(around, inner(factors, around));
  }
  const Eigenpairs axes = dense_eigenpairs(inner(factors, predicted), rank);
  const Matrix surplus = combine(outside(factors, predicted), axes.vectors) *
                         axes.values.cwiseMax(1e-6).cwiseInverse().asDiagonal();

  // Reversed in time, the instrument keeps its spectrum and loses its meaning: that measures chance.
  Matrix scores(factors.rows(), 3 * rank);
  scores << combine(factors, axes.vectors), surplus, outside(factors, surplus.colwise().reverse());
  Matrix products = regress(scores);
  const Matrix even = series_weights_.asDiagonal() * products;
  const Vector sizes = outside(orthonormal(even.leftCols(rank)), even).colwise().squaredNorm();
  const double noise = eigenvalues.size() ? eigenvalues[0] : 0;
  for (Index j = 0; j < rank; ++j) {
    const double chance = sizes[2 * rank + j], most = noise * noise / (even.col(j).squaredNorm() + 1e-300);
    const double bias = std::clamp(sizes[rank + j] - 2 * chance, 0.0, most);
    if (bias > 0) products.col(j) += bias / (bias + chance) * products.col(rank + j);
  }
  return combine(products.leftCols(rank), axes.vectors.transpose());
}

}  // namespace lagfactor
