#include "factor/regressors.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

constexpr Index kGathered = 16;  // series copied at a time: whole cache lines of a row

template <class T>
void gather_series(const RawPanel& y, Index first, Index count, Matrix& out) {
  const T* data = static_cast<const T*>(y.data);
  const Index band = y.row_major() ? 64 : y.rows;
  for (Index top = 0; top < y.rows; top += band) {
    const Index bottom = std::min(top + band, y.rows);
    for (Index j = first; j < first + count; ++j) {
      double* column = out.col(j).data();
      for (Index t = top; t < bottom; ++t) column[t] = data[t * y.row_step + j * y.col_step];
    }
  }
}

// Column t holds the weight of y_t in each coefficient, padded to fours.
Matrix coefficient_weights(const Matrix& basis, const Matrix& map) {
  Matrix weights = Matrix::Zero(round_up(map.rows(), 4), basis.rows());
  weights.topRows(map.rows()) = combine(basis, map.transpose()).transpose();
  return weights;
}

// Bartlett's weights make the long-run variance of w_t e_t the sum of its squared moving sums, over the
// window.
Vector newey_west_errors(const Matrix& weights, const double* e, Index window) {
  using Four = Eigen::Array4d;
  const Index n = weights.cols();
  Vector errors(weights.rows());
  for (Index j = 0; j < weights.rows(); j += 4) {
    const auto term = [&](Index t) -> Four { return e[t] * Four::Map(&weights(j, t)); };
    Four sum = Four::Zero(), squares = sum;
    for (Index t = 0; t < window; ++t) squares += (sum += term(t)).square();
    for (Index t = window; t < n; ++t) squares += (sum += term(t) - term(t - window)).square();
    for (Index t = n - window; t < n; ++t) squares += (sum -= term(t)).square();
    errors.segment<4>(j) = (squares / window).sqrt();
  }
  return errors;
}

void regress_series(const Design& design, const Matrix& usual_weights, Index j, Regressed& out) {
  constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
  const Matrix& basis = design.basis;
  const Index n = basis.rows(), k = basis.cols();
  auto y = out.rest.col(j);
  std::vector<Index> gaps;
  if (!std::isfinite(y.sum())) {
    for (Index t = 0; t < n; ++t) {
      if (std::isinf(y[t])) throw NotFinite();
      if (std::isnan(y[t])) gaps.push_back(t);
    }
  }
  const auto set_gaps = [&](double value) {
    for (Index t : gaps) y[t] = value;
  };
  const Index missing = gaps.size(), seen = n - missing;
  out.gaps[j] = missing;

  // On the observed rows the basis has the Gram matrix I less the products of the other rows.
  Matrix inverse;
  if (missing > 0) {
    Matrix absent(missing, k);
    for (Index i = 0; i < missing; ++i) absent.row(i) = basis.row(gaps[i]);
    const Matrix white = whitener(Matrix::Identity(k, k) - inner(absent, absent), 1e-10);
    if (seen <= k || white.diagonal().minCoeff() == 0) return;
    inverse = combine(white, white.transpose());
  }

  // Any level and any scale are taken out first.
  const double* known = std::find_if(y.data(), y.data() + n, [](double value) { return !std::isnan(value); });
  const double shift = design.intercept ? *known : 0;
  set_gaps(shift);
  const double size = std::max((y.array() - shift).abs().maxCoeff(), 1e-300);
  if (!std::isfinite(size)) throw NotFinite();
  y = (y.array() - shift) * (1 / size);
  const double total = y.squaredNorm() - (design.intercept ? std::pow(y.sum(), 2) / seen : 0);

  Vector b(k);
  for (Index i = 0; i < k; ++i) b[i] = basis.col(i).dot(y);
  if (missing > 0) b = combine(inverse, b);
  for (Index i = 0; i < k; ++i) y -= b[i] * basis.col(i);
  set_gaps(0);
  double left = y.squaredNorm();
  if (left < 1e-22 * total) {  // round-off must not be standardised into a series
    y.setZero();
    left = 0;
  }

  Matrix own_weights;
  if (missing > 0) own_weights = coefficient_weights(basis, combine(design.to_coefficients, inverse));
  const Vector errors = newey_west_errors(missing > 0 ? own_weights : usual_weights, y.data(), design.window);
  out.errors.col(j) = errors.head(k) * (size * std::sqrt(double(seen) / (seen - k)));
  out.coefficients.col(j) = design.to_coefficients.lazyProduct(b) * size;
  out.coefficients(0, j) += shift;
  out.explained[j] = total > 0 ? 1 - left / total : 0;
  y = y.array() * size + (design.intercept ? out.coefficients(0, j) : 0);
  set_gaps(kNaN);
}

}  // namespace

Orthonormal::Orthonormal(Matrix columns, bool centre)
    : basis(std::move(columns)), triangle(Matrix::Zero(basis.cols(), basis.cols())) {
  for (Index j = 0; j < basis.cols(); ++j) {
    auto column = basis.col(j);
    if (centre) column.array() -= double(column[0]);
    const double unit = std::max(column.cwiseAbs().maxCoeff(), 1e-300);  // keeps the squares in range
    column *= 1 / unit;
    if (centre) column.array() -= column.mean();
    const double size = column.norm();
    for (Index step = 0; step < 2 * j; ++step) {  // twice is enough
      const double overlap = basis.col(step % j).dot(column);
      column -= overlap * basis.col(step % j);
      triangle(step % j, j) += overlap * unit;
    }
    const double left = column.norm();
    if (left > 1e-7 * size) triangle(j, j) = left * unit;
    column *= triangle(j, j) > 0 ? 1 / left : 0;
  }
}

Regressed regress(const RawPanel& y, const Design& design) {
  const Index k = design.basis.cols();
  if (design.basis.rows() != y.rows || design.to_coefficients.rows() != k || k >= y.rows ||
      design.to_coefficients.cols() != k || design.window < 1 || design.window > y.rows) {
    throw std::invalid_argument("the design is of another panel");
  }
  const Matrix unknown = Matrix::Constant(k, y.cols, std::numeric_limits<double>::quiet_NaN());
  Regressed out{Matrix(y.rows, y.cols), unknown, unknown, Vector::Zero(y.cols), Vector(y.cols)};
  const Matrix weights = coefficient_weights(design.basis, design.to_coefficients);
  parallel_for((y.cols - 1) / kGathered + 1, [&](Index task) {
    const Index first = task * kGathered, count = std::min(kGathered, y.cols - first);
    (y.single ? gather_series<float> : gather_series<double>)(y, first, count, out.rest);
    for (Index j = first; j < first + count; ++j) regress_series(design, weights, j, out);
  });
  return out;
}

}  // namespace lagfactor
