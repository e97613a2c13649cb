#include "factor/sandwich.hpp"

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {

Sandwich::Sandwich(Source& source, LagBlocks blocks, Lags lags, double outside_energy)
    : blocks_(std::move(blocks)), lags_(std::move(lags)), rows_(source.rows()), floor_(source.floor()) {
  const Index size = blocks_.last_scores.cols();
  const Vector first_energies = source.first_rows(lags_.back()).rowwise().squaredNorm();
  spectra = log_losses = Matrix::Zero(size, size);
  for (std::size_t j = 0; j < lags_.size(); ++j) {
    const Index lag = lags_[j];
    const auto gram = blocks_.gram.block(j * size, j * size, size, size);
    spectra += nested_eigenvalues(gram).transpose() / double(rows_ - lag);

    // The regressors U[:-k] lack the last k rows, so their Gram matrix is I less those rows' products.
    const auto last = blocks_.last_scores.bottomRows(lag);
    const Matrix white = whitener(Matrix::Identity(size, size) - inner(last, last), 1e-10);
    const Matrix explained = nested_eigenvalues(inner(white, combine(gram, white)));
    const double total =
        source.energy() - first_energies.head(lag).sum() + outside_energy * (rows_ - lag) / rows_;
    for (Index q = 0; q < size; ++q) {
      double loss = total;
      for (Index r = 0; r <= q; ++r) {
        loss -= explained(r, q);
        log_losses(q, r) += std::log(std::max(loss, source.floor()));
      }
    }
  }
}

Directions Sandwich::directions(Index q, Index count) const {
  if (q < 1 || q > size() || count < 1) throw std::invalid_argument("q or count is out of range");
  // M = X X' for X = [B_k[:, :q] / (n - k)], so its eigenvectors are X times those of X' X.
  const Index order = q * lags_.size();
  std::vector<Index> columns(order);
  Vector weights(order);
  for (Index i = 0; i < order; ++i) {
    columns[i] = i / q * size() + i % q;
    weights[i] = double(rows_) / (rows_ - lags_[i / q]);
  }
  Square small = Square::square(order);
  small.map() = weights.asDiagonal() * blocks_.gram(columns, columns) * weights.asDiagonal();
  const Eigenpairs pairs =
      leading_eigenpairs(small, {count, std::max(floor_, 1e-14 * small.map().trace()), {}});
  Matrix coefficients = Matrix::Zero(blocks_.gram.rows(), pairs.values.size());
  coefficients(columns, Eigen::all) = weights.asDiagonal() * pairs.vectors;
  return blocks_.lift(coefficients);
}

}  // namespace lagfactor
