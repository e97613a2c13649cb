// Leading eigenpairs of a Gram matrix from a few products with it. The pairs that stand out of the bulk of
// the spectrum are found well. The rest are only some directions near its edge, which is all that a weight
// needs.
#pragma once

#include "linalg/block_krylov.hpp"

namespace lagfactor {

struct SketchRequest {
  std::uint64_t seed;
  Index resolved;           // so many leading pairs must be found well, whether they stand out or not
  double tolerance = 0.02;  // of their residuals
};

class Sketch {
 public:
  // A start that holds earlier pairs spares the passes that look for hidden ones.
  Sketch(Index order, Index count, double floor, const SketchRequest& request, const Matrix& start = {});

  // Multiply this by the matrix, and pass the product to absorb, until that returns true.
  Matrix block() const { return krylov_.block(); }
  bool absorb(const Matrix& image);

  const RitzPairs& pairs() const { return pairs_; }

  // An orthonormal basis of the pairs' images: one more power step, for nothing.
  Matrix improved_vectors() const;

 private:
  Index count_, least_passes_;
  double floor_;
  SketchRequest request_;
  BlockKrylov krylov_;
  RitzPairs pairs_;
};

}  // namespace lagfactor
