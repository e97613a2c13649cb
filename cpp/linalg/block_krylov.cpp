#include "linalg/block_krylov.hpp"

#include "linalg/lanczos.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {

BlockKrylov::BlockKrylov(Matrix start, Product metric, double floor)
    : metric_(std::move(metric)),
      floor_(floor),
      width_(start.cols()),
      basis_(start.rows(), 0),
      dual_(basis_) {
  append(std::move(start));
}

void BlockKrylov::append(Matrix block) {
  // Twice is enough. A column that the second round all but cancels was round-off, and becomes zero.
  for (const double floor : {0.0, 1e-4}) {
    if (basis_.cols() > 0) block -= combine(basis_, inner(dual(), block));
    block = combine(block, whitener(inner(block, block), floor));
  }
  const auto extend = [this](Matrix& all, const Matrix& more) {
    all.conservativeResize(Eigen::NoChange, all.cols() + width_);
    all.rightCols(width_) = more;
  };
  if (!metric_) return extend(basis_, block);
  const Matrix image = metric_(block), white = whitener(inner(block, image), floor_);
  extend(basis_, combine(block, white));
  extend(dual_, combine(image, white));
}

void BlockKrylov::absorb(const Matrix& image) {
  if (image.rows() != basis_.rows() || image.cols() != width_)
    throw std::invalid_argument("not the block's image");
  const Matrix overlaps = inner(dual(), image);
  projected_.conservativeResize(basis_.cols(), basis_.cols());
  projected_.rightCols(width_) = overlaps;
  projected_.bottomRows(width_) = overlaps.transpose();
  append(image);
  coupling_ = inner(dual().rightCols(width_), image);
}

RitzPairs BlockKrylov::ritz_pairs(Index count, double floor) const {
  const Eigenpairs small = leading_eigenpairs(padded_square(projected_), {count, floor, {}});
  const Matrix outside = combine(coupling_, small.vectors.bottomRows(width_));
  RitzPairs pairs{{small.values, combine(basis_.leftCols(projected_.cols()), small.vectors)},
                  combine(basis_.rightCols(width_), outside),
                  Vector(small.values.size())};
  for (Index j = 0; j < small.values.size(); ++j) {
    pairs.images.col(j) += small.values[j] * pairs.vectors.col(j);
    pairs.residuals[j] = outside.col(j).norm() / small.values[j];
  }
  return pairs;
}

Matrix random_block(Index rows, Index cols, std::uint64_t seed) {
  Random random(seed);
  Matrix block(rows, cols);
  for (Index i = 0; i < block.size(); ++i) block.data()[i] = random.uniform() - 0.5;
  return block;
}

}  // namespace lagfactor
