#include "forecast/regression.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dispatch.hpp"

namespace lagfactor {
namespace {

constexpr Index kFirstFitRows = 300;  // a first fit takes at most so many rows, evenly spread

// The columns of [X y], where they lie.
using Columns = std::vector<const double*>;

// [X y]' diag(weights) [X y].
Matrix weighted_gram(const Columns& columns, const Vector& weights) {
  Matrix gram(columns.size(), columns.size());
  kernels().weighted_gram(columns.data(), columns.size(), weights.data(), weights.size(), gram.data());
  return gram;
}

// The same over some rising rows. The others hold no NaN, and get no weight.
Matrix gram_of_rows(const Columns& columns, const std::vector<Index>& rows, const Vector& weights) {
  if (rows.back() + 1 == weights.size()) return weighted_gram(columns, weights);
  Vector all = Vector::Zero(rows.back() + 1);
  for (std::size_t i = 0; i < rows.size(); ++i) all[rows[i]] = weights[i];
  return weighted_gram(columns, all);
}

// The residuals of a first, unweighted fit, at each of the rows.
Vector first_residuals(const Columns& columns, const std::vector<Index>& rows, const VectorView& precision) {
  const Index size = precision.size(), count = rows.size(), used = std::min(count, kFirstFitRows);
  std::vector<Index> chosen = evenly_spread(used, count);
  for (Index& place : chosen) place = rows[place];
  Matrix sample(used, size + 1);
  Columns sampled;
  for (Index k = 0; k <= size; ++k) {
    for (Index i = 0; i < used; ++i) sample(i, k) = columns[k][chosen[i]];
    sampled.push_back(sample.col(k).data());
  }
  Matrix gram = weighted_gram(sampled, Vector::Ones(used));
  gram.diagonal().head(size) += 0.5 * precision;
  const Vector slopes = solve_definite(gram.topLeftCorner(size, size), gram.col(size).head(size));

  const auto column = [&](Index k) { return Eigen::Map<const Vector>(columns[k], rows.back() + 1); };
  Vector residuals = column(size);
  Index k = 0;
  for (; k + 5 < size; k += 6) {
    const auto term = [&](Index i) { return slopes[k + i] * column(k + i); };
    residuals -= (term(0) + term(1) + term(2)) + (term(3) + term(4) + term(5));
  }
  for (; k < size; ++k) residuals -= slopes[k] * column(k);
  if (count == residuals.size()) return residuals;
  for (Index i = 0; i < count; ++i) residuals[i] = residuals[rows[i]];
  return residuals.head(count);
}

// Each row's weight, such that the weighted residuals have variance 1.
Vector row_weights(const Vector& residuals, double memory, double share) {
  const Vector squares = residuals.array().square() + 1e-8;
  Vector weights(squares.size());
  const double unit = 1 / squares.mean();
  double excess = 0;
  for (Index i = 0; i < squares.size(); ++i) {
    weights[i] = excess = memory * excess + (1 - memory) * (squares[i] * unit - 1);
  }
  weights = (1 + share * weights.array()).inverse();
  return weights * (squares.size() / weights.dot(squares));
}

}  // namespace

Vector solve_definite(Matrix a, Vector b) {
  const Index size = b.size();
  for (Index k = 0; k < size; ++k) {  // a = L D L', with D on the diagonal and L D below it
    for (Index i = k + 1; i < size; ++i) {
      const double factor = a(i, k) / a(k, k);
      a.col(i).tail(size - i) -= factor * a.col(k).tail(size - i);
      b[i] -= factor * b[k];
    }
  }
  for (Index k = size - 1; k >= 0; --k) {
    b[k] = (b[k] - a.col(k).tail(size - k - 1).dot(b.tail(size - k - 1))) / a(k, k);
  }
  return b;
}

NormalEquations normal_equations(const MatrixView& targets, const MatrixView& filled,
                                 const std::vector<Index>& lags, const MatrixView& shared,
                                 const VectorView& precision, double memory, double share) {
  const Index p = targets.cols(), size = precision.size();
  const Index first = *std::max_element(lags.begin(), lags.end()), n = targets.rows() - first;
  NormalEquations out{Matrix::Zero(size * size, p), Matrix::Zero(size, p), Vector::Zero(p)};
  for_each_series(p, [&](Index j) {
    std::vector<Index> rows(n);
    Index count = 0;
    for (Index t = 0; t < n; ++t) rows[count] = t, count += !std::isnan(targets(first + t, j));
    if (count == 0) return;
    rows.resize(count);
    Columns columns;
    for (const Index lag : lags) columns.push_back(filled.col(j).data() + first - lag);
    for (Index k = 0; k < shared.cols(); ++k) columns.push_back(shared.col(k).data() + first);
    columns.push_back(filled.col(j).data() + first);

    const Vector residuals = first_residuals(columns, rows, precision);
    const Matrix gram = gram_of_rows(columns, rows, row_weights(residuals, memory, share));
    Eigen::Map<Matrix>(out.grams.col(j).data(), size, size) = gram.topLeftCorner(size, size);
    out.moments.col(j) = gram.col(size).head(size);
    out.noise[j] = residuals.cwiseAbs().mean();
  });
  return out;
}

}  // namespace lagfactor
