#include "forecast/regression.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

constexpr Index kFirstFitRows = 500;  // a first fit takes at most so many rows, evenly spread

// The coefficients of a first fit, followed by -1, so that [X y] times them is minus the residual.
Vector first_fit(const Matrix& table, const std::vector<Index>& rows, const VectorView& precision) {
  const Index size = precision.size(), count = rows.size(), used = std::min(count, kFirstFitRows);
  std::vector<Index> chosen(used);
  for (Index i = 0; i < used; ++i) chosen[i] = rows[i * count / used];
  Matrix sample(used, size + 1);
  for (Index k = 0; k <= size; ++k) {
    for (Index i = 0; i < used; ++i) sample(i, k) = table(chosen[i], k);
  }
  Matrix gram = inner(sample, sample);
  gram.diagonal().head(size) += 0.5 * precision;
  Vector coefficients = Vector::Constant(size + 1, -1);
  coefficients.head(size) = solve_definite(gram.topLeftCorner(size, size), gram.col(size).head(size));
  return coefficients;
}

// The root of each row's weight: 0 in a gap, and such that the weighted residuals have variance 1.
Vector root_weights(const Vector& residuals, const std::vector<Index>& rows, double memory, double share) {
  const auto square = [&](Index t) { return residuals[t] * residuals[t] + 1e-8; };
  double total = 0, excess = 0, weighted = 0;
  for (const Index t : rows) total += square(t);
  Vector weights = Vector::Zero(residuals.size());
  const double unit = rows.size() / total;
  for (const Index t : rows) {
    excess = memory * excess + (1 - memory) * (square(t) * unit - 1);
    weights[t] = 1 / (1 + share * excess);
    weighted += square(t) * weights[t];
  }
  return (weights * (rows.size() / weighted)).cwiseSqrt();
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
  const Index p = targets.cols(), size = precision.size(), own = lags.size();
  const Index first = *std::max_element(lags.begin(), lags.end()), n = targets.rows() - first;
  NormalEquations out{Matrix::Zero(size * size, p), Matrix::Zero(size, p), Vector::Zero(p)};
  const Index parts = std::min<Index>(p, 64);
  parallel_for(parts, [&](Index part) {
    Matrix table(n, size + 1);  // [X y]
    std::vector<Index> rows;
    for (Index j = part * p / parts; j < (part + 1) * p / parts; ++j) {
      rows.clear();
      for (Index t = 0; t < n; ++t) {
        if (!std::isnan(targets(first + t, j))) rows.push_back(t);
      }
      if (rows.empty()) continue;
      for (Index k = 0; k < own; ++k) table.col(k) = filled.col(j).segment(first - lags[k], n);
      table.middleCols(own, size - own) = shared.bottomRows(n);
      table.col(size) = filled.col(j).tail(n);

      const Vector residuals = combine(table, first_fit(table, rows, precision));
      for (const Index t : rows) out.noise[j] += std::abs(residuals[t]);
      out.noise[j] /= rows.size();
      const Vector roots = root_weights(residuals, rows, memory, share);
      for (Index k = 0; k <= size; ++k) table.col(k).array() *= roots.array();
      const Matrix gram = inner(table, table);
      Eigen::Map<Matrix>(out.grams.col(j).data(), size, size) = gram.topLeftCorner(size, size);
      out.moments.col(j) = gram.col(size).head(size);
    }
  });
  return out;
}

}  // namespace lagfactor
