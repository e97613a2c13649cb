#include <cmath>

#include "checks.hpp"
#include "linalg/refine.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor::selftest {
namespace {

const double kHalfTurn = std::acos(-1.0);

// The orthonormal sine basis, which holds the eigenvectors of every symmetric tridiagonal Toeplitz matrix.
Matrix sines(Index rows, Index cols) {
  return Matrix::NullaryExpr(rows, cols, [=](Index i, Index j) {
    return std::sqrt(2.0 / (rows + 1)) * std::sin(kHalfTurn * (i + 1) * (j + 1) / (rows + 1));
  });
}

void expect_pairs(const std::optional<Eigenpairs>& found, const Eigenpairs& known, const std::string& what) {
  if (!found) return expect(false, what + " gave up");
  expect_close(found->values, known.values, 1e-10, what + ": values");
  expect_close(found->vectors.cwiseAbs(), known.vectors.cwiseAbs(), 1e-7, what + ": vectors");
}

}  // namespace

void check_products() {
  // Sizes on both sides of the edges of vectors, tiles and patches.
  for (const auto& shape : {std::pair<Index, Index>{1, 1}, {7, 3}, {16, 64}, {49, 301}, {211, 37}}) {
    const Index rows = shape.first, depth = shape.second;
    const std::string size = " of " + std::to_string(rows) + " x " + std::to_string(depth);
    const Matrix x = random_matrix(rows, depth, 1), flipped = x.transpose(),
                 square = plain_product(x, flipped);
    for (const Operand& operand : {as_operand(x), as_operand(flipped, true)}) {
      expect_close(symmetric_matrix(gram<double>(operand).map()), square, 1e-13, "Gram matrix" + size);
      expect_close(symmetric_matrix(gram<float>(operand)), square, 1e-4,
                   "single-precision Gram matrix" + size);
    }
    expect_close(lag_products<double>(as_operand(x), {1})[0].map(),
                 plain_product(x.rightCols(depth - 1), flipped.topRows(depth - 1)), 1e-13,
                 "lagged product" + size);
    for (Index width : {1, 5, 19}) {
      const Matrix v = random_matrix(rows, width, 2), scores = plain_product(flipped, v);
      const Matrix back = plain_product(x, scores);
      expect_close(inner(x, v), scores, 1e-12, "inner" + size);
      expect_close(combine(x, scores), back, 1e-12, "combine" + size);
      expect_close(gram_times(as_operand(x), v), back, 1e-12, "gram_times" + size);
      expect_close(symmetric_times(padded_square(square), v), back, 1e-12, "symmetric_times" + size);
    }
  }
}

void check_eigensolvers() {
  // x has the singular values 1 / sqrt(j), so x x' has the eigenvalues 1 / j.
  constexpr Index kOrder = 120, kCount = 10;
  const Vector values = Vector::LinSpaced(kOrder, 1, kOrder).cwiseInverse();
  const Matrix basis = sines(kOrder, kOrder);
  const Matrix x = plain_product(basis * values.cwiseSqrt().asDiagonal(), sines(150, kOrder).transpose());
  const Eigenpairs known{values.head(kCount), basis.leftCols(kCount)};
  expect_pairs(lanczos(gram<double>(as_operand(x)), {kCount, 0, {}}), known, "Lanczos");
  expect_pairs(refined_eigenpairs(as_operand(x), gram<float>(as_operand(x)), kCount), known, "refinement");

  // With 2 on the diagonal and 1 beside it, order q has the eigenvalues 2 + 2 cos(j pi / (q + 1)).
  constexpr Index kSmall = 19;
  const Matrix band = Matrix::NullaryExpr(
      kSmall, kSmall, [](Index i, Index j) { return std::max(0.0, 2.0 - std::abs(i - j)); });
  const Matrix nested = Matrix::NullaryExpr(kSmall, kSmall, [](Index j, Index q) {
    return j <= q ? 2 + 2 * std::cos(kHalfTurn * (j + 1) / (q + 2)) : 0;
  });
  expect_close(nested_eigenvalues(band), nested, 1e-12, "nested eigenvalues");
  expect_pairs(dense_eigenpairs(band, kSmall), {nested.col(kSmall - 1), sines(kSmall, kSmall)},
               "dense solver");
}

}  // namespace lagfactor::selftest
