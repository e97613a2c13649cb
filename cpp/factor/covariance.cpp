#include "factor/covariance.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/krylov.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

// Calls visit(first, width) for strips of kBlock columns. Long and short ones alternate, to share the work.
void for_lower_strips(Index size, const std::function<void(Index, Index)>& visit) {
  const Index strips = (size - 1) / kBlock + 1;
  parallel_for(strips, [&](Index task) {
    const Index first = (task % 2 ? strips - 1 - task / 2 : task / 2) * kBlock;
    visit(first, std::min(kBlock, size - first));
  });
}

// The lower blocks of I - E, for the thresholded residual correlations E off the diagonal.
Square less_correlations(const Panel& panel, const Matrix& explained, const CovarianceParts& parts) {
  const Index p = panel.cols();
  const double n = panel.rows(), threshold = parts.threshold;
  Square out = gram<double>(panel.by_series());
  for_lower_strips(p, [&](Index first, Index width) {
    Tile strip(out.column(first) + first, p - first, width, Eigen::OuterStride<>(out.ld()));
    if (explained.cols() > 0)
      subtract_product(explained.bottomRows(p - first), n * explained.middleRows(first, width).transpose(),
                       strip);
    for (Index j = 0; j < width; ++j) {
      auto r = strip.col(j).array();
      r *= parts.to_correlation.tail(p - first).array() * (parts.to_correlation[first + j] / n);
      r = r.min(threshold).max(-threshold) - r;
      r[j] = 1;
    }
  });
  return out;
}

// The largest eigenvalue of the tridiagonal matrix, by bisection: x is above it if x I - T has positive
// pivots.
double top_ritz_value(const Krylov<double>& krylov, double low) {
  double high = 2 * krylov.norm;
  for (int halving = 0; halving < 55; ++halving) {
    const double x = (low + high) / 2;
    double pivot = x - krylov.alpha[0];
    for (Index j = 1; j < krylov.steps() && pivot > 0; ++j)
      pivot = x - krylov.alpha[j] - krylov.beta[j - 1] * krylov.beta[j - 1] / pivot;
    (pivot > 0 ? high : low) = x;
  }
  return high;
}

// The largest eigenvalue of a matrix with a unit diagonal; only roughly if it is plainly below `harmless`. It
// lies in a crowd of others, so the value settles long before its vector would.
double top_eigenvalue(const Square& a, double harmless) {
  constexpr Index kMostSteps = 600, kBetweenLooks = 8;
  const Index limit = std::min(a.rows(), kMostSteps);
  Krylov<double> krylov(a, limit);
  krylov.restart();
  for (double value = 0;;) {
    for (Index i = 0; i < kBetweenLooks && krylov.steps() < limit; ++i) krylov.step();
    const double rise = top_ritz_value(krylov, value) - value;
    value += rise;
    const bool plain = krylov.steps() > 3 * kBetweenLooks && value + 100 * rise < 0.98 * harmless;
    if (plain || rise < 1e-11 * value || krylov.steps() == limit) return value;
  }
}

}  // namespace

Exposures::Exposures(const RawPanel& y, Matrix columns)
    : scaling(column_stats(y), true), drivers(std::move(columns), true), correlations(y.cols, 0) {
  const Matrix& basis = drivers.basis;
  if (basis.rows() != y.rows) throw std::invalid_argument("the basis is of another panel");
  const Panel panel(y, scaling.mean, scaling.weight);
  if (basis.cols() > 0) correlations = times(panel.by_series(), basis) / std::sqrt(y.rows);
  Vector left = Vector::Ones(y.cols);
  for (Index j = 0; j < basis.cols(); ++j) left -= correlations.col(j).cwiseAbs2();
  specific = scaling.deviation.cwiseProduct(left.cwiseMax(0.0).cwiseSqrt());
}

Matrix thresholded_covariance(const RawPanel& y, const Exposures& exposures, const CovarianceParts& parts) {
  const Index p = y.cols;
  for (Index size : {exposures.correlations.rows(), parts.loadings.rows(), parts.specific.size(),
                     parts.to_correlation.size()}) {
    if (size != p) throw std::invalid_argument("the parts are of another panel");
  }
  const Panel panel(y, exposures.scaling.mean, exposures.scaling.weight);
  const Square negated = less_correlations(panel, exposures.correlations, parts);

  // The least eigenvalue of I + s E is 1 - s depth.
  const double room = 1 - parts.floor, depth = top_eigenvalue(negated, 1 + room) - 1;
  const double shrink = depth > room ? room / depth : 1;

  Matrix out(p, p);
  for_lower_strips(p, [&](Index first, Index width) {
    for (Index j = first; j < first + width; ++j) {
      out.col(j).tail(p - first) =
          negated.map().col(j).tail(p - first).cwiseProduct(parts.specific.tail(p - first)) *
          (-shrink * parts.specific[j]);
      out(j, j) = parts.specific[j] * parts.specific[j];
    }
    if (parts.loadings.cols() > 0) {
      subtract_product(parts.loadings.bottomRows(p - first),
                       -parts.loadings.middleRows(first, width).transpose(),
                       Tile(&out(first, first), p - first, width, Eigen::OuterStride<>(p)));
    }
    for (Index i = first + 1; i < p; ++i) {
      for (Index j = first; j < std::min(i, first + width); ++j) out(j, i) = out(i, j);
    }
  });
  return out;
}

// The inverse is I - W (I + W' W)^-1 W', and the determinant that of I + W' W.
double mean_log_density(const RawPanel& y, const Vector& mean, const Vector& weight,
                        const MatrixView& white) {
  constexpr double kLogTwoPi = 1.8378770664093453;
  if (mean.size() != y.cols || weight.size() != y.cols || white.rows() != y.cols || y.rows == 0)
    throw std::invalid_argument("the model is of another panel");
  const ColumnStats own = column_stats(y);
  double sum = 0;
  for (Index j = 0; j < y.cols; ++j) {
    if (weight[j] == 0) continue;
    const double spread = own.deviation[j] * weight[j], shift = (own.mean[j] - mean[j]) * weight[j];
    sum += kLogTwoPi - 2 * std::log(weight[j]) + spread * spread + shift * shift;
  }
  if (const Index k = white.cols(); k > 0) {
    const Matrix root = whitener(inner(white, white) + Matrix::Identity(k, k));
    for (Index j = 0; j < k; ++j) sum -= 2 * std::log(root(j, j));
    sum -= Panel(y, mean, weight).scores(combine(white, root)).squaredNorm() / y.rows;
  }
  return -sum / 2;
}

}  // namespace lagfactor
