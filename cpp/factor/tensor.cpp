#include "factor/tensor.hpp"

#include "linalg/lapack.hpp"
#include "linalg/thin.hpp"
#include "moments/panel_source.hpp"

namespace lagfactor {
namespace {

// Z with Z Z' = sum_j Y_j W_j Y_j': the leading scores of every fibre, side by side.
Matrix weighted_regressors(const MatrixView& y, Index size, Index q) {
  const Index n = y.cols(), fibres = y.rows() / size, most = std::min({q, size, n});
  Matrix regressors = Matrix::Zero(n, fibres * most);
  parallel_for(fibres, [&](Index j) {
    const RawPanel fibre{y.data() + j * size, false, n, size, y.outerStride(), 1};
    const auto source = panel_source(fibre, Scaling(column_stats(fibre), false));
    const Index count = source->eigenvalues(most).size();
    if (count > 0) regressors.middleCols(j * most, count) = std::sqrt(n) * source->principal_scores(count);
  });
  return regressors;
}

// Only Z Z' matters, so n columns always suffice.
Matrix compress(Matrix regressors) {
  if (regressors.cols() <= regressors.rows()) return regressors;
  return GramRoot(gram<double>(as_operand(regressors)).map()).z;
}

// sum_i B_i B_i' for B_i = sum_t y_{t,i} z_{t-k}', a few columns of z at a time.
Square outer_sum(const MatrixView& y, Index size, const Matrix& z, Index lag) {
  const Index pairs = y.cols() - lag, step = std::min<Index>(48, std::max<Index>(1, y.rows() / 2));
  std::vector<Square> sum;
  sum.push_back(Square::square(size));
  for (Index j = 0; j < z.cols(); j += step) {
    const Matrix blocks =
        times(as_operand(y.rightCols(pairs)), z.block(0, j, pairs, std::min(step, z.cols() - j)));
    add_lag_products(as_operand(Matrix::Map(blocks.data(), size, blocks.size() / size)), 0, {0}, 1.0, sum);
  }
  return std::move(sum.front());
}

Square inner_sum(const MatrixView& y, Index size, Index lag) {
  const Eigen::Map<const Matrix> fibres(y.data(), size, y.size() / size);
  const Index pairs = fibres.cols() - lag * (y.rows() / size);
  const Matrix products = times(as_operand(fibres.rightCols(pairs)), fibres.leftCols(pairs).transpose());
  return gram<double>(as_operand(products));
}

}  // namespace

std::vector<Matrix> mode_matrices(const MatrixView& y, Index size, const Lags& lags,
                                  const std::string& method, Index q) {
  if (y.outerStride() != y.rows() || y.rows() % size != 0 || y.cols() <= lags.back())
    throw std::invalid_argument("the shapes do not match");
  Matrix regressors;
  if (method != "tipup")
    regressors = compress(method == "wauto" ? weighted_regressors(y, size, q) : Matrix(y.transpose()));
  std::vector<Matrix> matrices;
  for (Index lag : lags) {
    const Square sum = method == "tipup" ? inner_sum(y, size, lag) : outer_sum(y, size, regressors, lag);
    matrices.push_back(symmetric_matrix(sum.map()) / std::pow(y.cols() - lag, 2));
  }
  return matrices;
}

}  // namespace lagfactor
