// A block Krylov space of K G for symmetric semi-definite K and G, orthonormal in the metric G. By default
// G = I. The caller multiplies by K, so K may be a pass over a panel, or live on a cluster.
#pragma once

#include <functional>

#include "linalg/matrix.hpp"
#include "runtime/random.hpp"

namespace lagfactor {

struct RitzPairs : Eigenpairs {
  Matrix images;     // K G times the vectors
  Vector residuals;  // their lengths, over the values
};

class BlockKrylov {
 public:
  using Product = std::function<Matrix(const Matrix&)>;

  // Directions whose square in the metric is at most floor are dropped.
  explicit BlockKrylov(Matrix start, Product metric = {}, double floor = 0);

  Index steps() const { return projected_.rows() / width_; }

  // The block that K is to multiply next; absorb takes the product.
  Matrix block() const { return dual().rightCols(width_); }
  void absorb(const Matrix& image);

  // Up to count leading pairs with values above floor.
  RitzPairs ritz_pairs(Index count, double floor) const;

 private:
  const Matrix& dual() const { return metric_ ? dual_ : basis_; }
  void append(Matrix block);

  Product metric_;
  double floor_;
  Index width_;
  Matrix basis_, dual_;  // V and G V, with one block more than has been multiplied
  Matrix projected_;     // H = V' G K G V, with K G V = V H + (the last block) coupling [0 ... 0 I]
  Matrix coupling_;
};

// Uniform numbers about zero.
Matrix random_block(Index rows, Index cols, std::uint64_t seed);

}  // namespace lagfactor
