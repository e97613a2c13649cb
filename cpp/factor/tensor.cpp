#include "factor/tensor.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "linalg/small.hpp"
#include "linalg/thin.hpp"
#include "moments/panel_source.hpp"

namespace lagfactor {
namespace {

using Terms = std::vector<std::vector<Matrix>>;  // by mode, then by lag

// Z with Z Z' = sum_j Y_j W_j Y_j': the leading scores of every fibre, side by side.
Matrix weighted_regressors(const TensorSeries& y, Index mode, Index q) {
  const Index n = y.length(), fibres = y.cells() / y.size(mode), most = std::min({q, y.size(mode), n});
  Matrix regressors = Matrix::Zero(n, fibres * most);
  parallel_for(fibres, [&](Index j) {
    const RawPanel fibre = y.fibre(mode, j);
    const auto source = panel_source(fibre, Scaling(column_stats(fibre), false));
    const Index count = source->eigenvalues(most).size();
    if (count > 0) regressors.middleCols(j * most, count) = std::sqrt(n) * source->principal_scores(count);
  });
  return regressors;
}

// L with L + L' = z z'.
Square half_gram(const MatrixView& z) {
  Square half = gram<double>(as_operand(z));
  for (Index j = 0; j < half.cols(); ++j) {
    std::fill_n(half.column(j), j, 0.0);
    half.column(j)[j] /= 2;
  }
  return half;
}

// sum_i Y_i' Z Z' Y_i / (n - k)^2, where Y_i lacks its first k rows and Z its last. The product with Z, or
// with half of Z Z' if that is cheaper, serves all the modes.
Terms outer_terms(const TensorSeries& y, const std::vector<Index>& modes, const MatrixView& z,
                  const Lags& lags) {
  const Index n = y.length();
  const bool thin = 2 * z.cols() * y.cells() <= n * (z.cols() + y.cells());
  const Square half = thin ? Square(1, 1) : half_gram(z);
  Terms terms(modes.size());
  for (Index lag : lags) {
    const TensorSeries x = thin ? y.mixed(z.topRows(n - lag).transpose(), lag) : y.mixed_lower(half, lag);
    for (std::size_t m = 0; m < modes.size(); ++m) {
      const Matrix sum =
          (thin ? x.fibre_products(modes[m], x, {0}) : y.fibre_products(modes[m], x, {lag}))[0];
      terms[m].push_back((sum + sum.transpose()) / ((thin ? 2 : 1) * std::pow(n - lag, 2)));
    }
  }
  return terms;
}

std::vector<Matrix> inner_terms(const TensorSeries& y, Index mode, const Lags& lags) {
  std::vector<Matrix> terms = y.fibre_products(mode, y, lags);
  for (std::size_t j = 0; j < lags.size(); ++j)
    terms[j] =
        symmetric_matrix(gram<double>(as_operand(terms[j], true)).map()) / std::pow(y.length() - lags[j], 2);
  return terms;
}

Terms mode_terms(const TensorSeries& y, const std::vector<Index>& modes, const ModeEstimator& estimator) {
  const auto& [method, lags, qs] = estimator;
  if (lags.empty() || lags.back() >= y.length()) throw std::invalid_argument("the lag is out of reach");
  if (method == "topup") return outer_terms(y, modes, y.values(), lags);
  Terms terms;
  for (Index mode : modes) {
    terms.push_back(method == "tipup"
                        ? inner_terms(y, mode, lags)
                        : outer_terms(y, {mode}, weighted_regressors(y, mode, qs.at(mode)), lags)[0]);
  }
  return terms;
}

// Projects the modes from `first` on, if there are any, starting with those that shrink the series most.
std::optional<TensorSeries> project_from(const TensorSeries& y, const std::vector<Matrix>& loadings,
                                         Index first) {
  std::vector<Index> order(loadings.size() - first);
  std::iota(order.begin(), order.end(), first);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return loadings[a].cols() * loadings[b].rows() < loadings[b].cols() * loadings[a].rows();
  });
  std::optional<TensorSeries> rest;
  for (Index mode : order) rest.emplace((rest ? *rest : y).projected(mode, loadings[mode]));
  return rest;
}

}  // namespace

ModeSpectrum::ModeSpectrum(std::vector<Matrix> by_lag) : terms(std::move(by_lag)) {
  Matrix sum = terms.front();
  for (std::size_t j = 1; j < terms.size(); ++j) sum += terms[j];
  pairs = dense_eigenpairs(sum, sum.rows());
}

std::vector<ModeSpectrum> first_pass(const TensorSeries& y, const ModeEstimator& estimator) {
  std::vector<Index> modes(y.modes());
  std::iota(modes.begin(), modes.end(), 0);
  std::vector<ModeSpectrum> spectra;
  for (auto& terms : mode_terms(y, modes, estimator)) spectra.emplace_back(std::move(terms));
  return spectra;
}

Sweep sweep(const TensorSeries& y, const ModeEstimator& estimator, std::vector<Matrix> loadings,
            const std::vector<Index>& ranks) {
  if (Index(loadings.size()) != y.modes()) throw std::invalid_argument("the shapes do not match");
  Sweep result;
  std::optional<TensorSeries> done;  // with the modes so far projected
  for (Index mode = 0; mode < y.modes(); ++mode) {
    const TensorSeries& start = done ? *done : y;
    const auto others = project_from(start, loadings, mode + 1);
    const ModeSpectrum spectrum(mode_terms(others ? *others : start, {mode}, estimator)[0]);
    const Matrix old = std::exchange(
        loadings[mode], spectrum.pairs.vectors.leftCols(std::clamp<Index>(ranks.at(mode), 1, y.size(mode))));
    if (old.rows() != y.size(mode)) throw std::invalid_argument("the shapes do not match");
    const Matrix outside = old - combine(loadings[mode], inner(loadings[mode], old));
    result.moved = std::max(result.moved, outside.norm() / std::sqrt(old.cols()));
    result.values.push_back(spectrum.pairs.values);
    done.emplace(start.projected(mode, loadings[mode]));
  }
  result.energy = done->energy();
  result.loadings = std::move(loadings);
  return result;
}

double factor_energy(const TensorSeries& y, const std::vector<Matrix>& loadings) {
  const auto factors = project_from(y, loadings, 0);
  return (factors ? *factors : y).energy();
}

Eigenpairs uncentred_components(const TensorSeries& y, Index count) {
  const Tile values = y.values();
  ColumnStats about_zero{Vector::Zero(y.cells()), Vector(y.cells())};
  for (Index j = 0; j < y.cells(); ++j)
    about_zero.deviation[j] = values.col(j).norm() / std::sqrt(y.length());
  const RawPanel raw{values.data(), false, y.length(), y.cells(), 1, values.outerStride()};
  const auto source = panel_source(raw, Scaling(std::move(about_zero), false));
  const Vector found = source->eigenvalues(std::min({count, y.length(), y.cells()}));
  if (found.size() == 0) return {found, Matrix(y.length(), 0)};
  return {found / source->energy(), source->principal_scores(found.size())};
}

}  // namespace lagfactor
