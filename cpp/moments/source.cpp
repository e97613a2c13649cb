#include "moments/source.hpp"

#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {

Vector Source::eigenvalues(Index count) {
  if (count > principal_count_ && energy_ > floor_) {
    principal_ = decompose(std::min({count, rows_, cols_}));
    principal_count_ = count;
  }
  return principal_.values.head(std::min(count, principal_.values.size()));
}

const Eigenpairs& Source::principal(Index count) {
  if (count < 1 || eigenvalues(count).size() < count)
    throw std::invalid_argument("count exceeds the numerical rank");
  return principal_;
}

Directions Source::principal_directions(Index count) {
  const Eigenpairs& pairs = principal(count);
  return {pairs.vectors.leftCols(count), (pairs.values.head(count) / rows_).asDiagonal()};
}

LagBlocks Source::principal_blocks(Index count, const Lags& lags) {
  const Eigenpairs& pairs = principal(count);
  const Matrix basis =
      pairs.vectors.leftCols(count) * pairs.values.head(count).cwiseSqrt().cwiseInverse().asDiagonal();
  return explicit_blocks(times(basis, lags), basis, lags);
}

LagBlocks Source::blocks(const MatrixView& basis, const Lags& lags) {
  const Matrix white = whitener(covariance(basis) * rows_, floor_);
  Index count = 0;
  while (count < white.cols() && white(count, count) > 0) ++count;
  if (count == 0) throw std::invalid_argument("the basis has no variance");
  const Matrix whitened = combine(basis, white.leftCols(count));
  return explicit_blocks(times(whitened, lags), whitened, lags);
}

LagBlocks Source::explicit_blocks(Matrix blocks, const Matrix& basis, const Lags& lags) {
  Matrix gram = inner(blocks, blocks), last_scores = combine(last_rows(lags.back()), basis);
  return {std::move(gram), std::move(last_scores),
          [self = shared_from_this(), blocks = std::move(blocks)](const Matrix& coefficients) {
            return self->orthonormalize(combine(blocks, coefficients));
          }};
}

Matrix Source::covariance(const MatrixView& v) { return inner(v, times(v, {0})) / rows_; }

Directions Source::orthonormalize(const Matrix& vectors) {
  Matrix basis = combine(vectors, whitener(inner(vectors, vectors)));
  Matrix variance = covariance(basis);
  return {std::move(basis), std::move(variance)};
}

Lift Source::identity_lift() {
  return [self = shared_from_this()](const Matrix& vectors) { return self->orthonormalize(vectors); };
}

std::shared_ptr<Source> Source::without(const MatrixView& loadings) {
  auto rest = remove(loadings);
  rest->floor_ = floor_;  // what was round-off before still is
  return rest;
}

}  // namespace lagfactor
