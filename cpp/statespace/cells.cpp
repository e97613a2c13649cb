#include "statespace/cells.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/thin.hpp"

namespace lagfactor::statespace {
namespace {

Vector loaded(const Matrix& factors, const Parameters& model, Index series) {
  return combine(factors, Matrix(model.loadings.row(series).transpose()));
}

}  // namespace

Matrix expected_cells(const Observations& data, const Parameters& model, const Posterior& posterior) {
  Matrix out = data.values;
  for (Index i = 0; i < data.series(); ++i) {
    check_interrupt();
    const Noise noise(data, model, i);
    const Weights weights = data.weights_of(i);
    Vector path = loaded(posterior.means(), model, i);
    const Vector residuals = noise.pick(data.values.col(i)) - noise.observe(path);
    path += noise.covariance_times(noise.spread(noise.solve(residuals), data.months()));
    for (Index t = kSpan - 1; t < data.months(); ++t) {
      if (std::isnan(out(t, i))) out(t, i) = weights.reverse().dot(path.segment<kSpan>(t + 1 - kSpan));
    }
  }
  return out;
}

Cell::Cell(const Observations& data, const Parameters& model, const Posterior& posterior, Index series,
           Index month)
    : series_(series) {
  require_shapes(0 <= series && series < data.series() && kSpan - 1 <= month && month < data.months());
  check_interrupt();
  // Given the factors, the cell is own' y + loading' (sum_t rest_t f_t) + an independent error.
  const Noise noise(data, model, series);
  Vector rest = Vector::Zero(data.months());
  rest.segment<kSpan>(month + 1 - kSpan) = data.weights_of(series).reverse();
  const Vector with_values = noise.observe(noise.covariance_times(rest));
  own_ = noise.solve(with_values);
  rest -= noise.spread(own_, data.months());
  with_factors_ = posterior.covariance_times(combine(rest, Matrix(model.loadings.row(series))));
  mean = own_.dot(noise.pick(data.values.col(series))) + rest.dot(loaded(posterior.means(), model, series));
  variance = noise.variance() - own_.dot(with_values) + rest.dot(loaded(with_factors_, model, series));
  variance = std::max(variance, 0.0);
}

Matrix Cell::weights(const Observations& data, const Parameters& model) const {
  Matrix out = Matrix::Zero(data.months(), data.series());
  for (Index i = 0; i < data.series(); ++i) {
    check_interrupt();
    const Noise noise(data, model, i);
    Vector weights = noise.solve(noise.observe(loaded(with_factors_, model, i)));
    if (i == series_) weights += own_;
    for (Index k = 0; k < noise.size(); ++k) out(noise.month(k), i) = weights[k];
  }
  return out;
}

}  // namespace lagfactor::statespace
