#include "linalg/sketch.hpp"

#include "linalg/small.hpp"
#include "linalg/storage.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

constexpr Index kColdPasses = 3, kMostPasses = 12;

// As multiples of the last Ritz value, which lies in the bulk: after three passes noise stays below the
// first, and a factor above the second is clear.
constexpr double kAboveBulk = 1.5, kClearOfBulk = 4;

Matrix starting_block(Index order, Index count, std::uint64_t seed, const Matrix& start) {
  Matrix block = random_block(order, round_up(std::max<Index>(count + 1, 16), 8), seed);
  for (Index j = 0; j < std::min(start.cols(), block.cols()); ++j) block.col(j) = start.col(j);
  return block;
}

}  // namespace

Sketch::Sketch(Index order, Index count, double floor, const SketchRequest& request, const Matrix& start)
    : count_(std::max<Index>(count, 15)),
      least_passes_(start.size() > 0 ? 1 : kColdPasses),
      floor_(floor),
      request_(request),
      krylov_(starting_block(order, count, request.seed, start)) {}

bool Sketch::absorb(const Matrix& image) {
  krylov_.absorb(image);
  if (krylov_.steps() < least_passes_) return false;
  pairs_ = krylov_.ritz_pairs(count_, floor_);
  const Index found = pairs_.values.size();
  const double bulk = found == count_ ? pairs_.values[found - 1] : 0;
  const Index above = (pairs_.values.array() > kAboveBulk * bulk).count();
  // Where a factor is faint, or none shows, another may still be hidden: most of the pairs must then settle.
  const bool clear = above > 0 && pairs_.values[above - 1] > kClearOfBulk * bulk;
  const Index checked = std::min(found, std::max({request_.resolved, above, clear ? 0 : count_ / 3}));
  return krylov_.steps() == kMostPasses ||
         (pairs_.residuals.head(checked).array() <= request_.tolerance).all();
}

Matrix Sketch::improved_vectors() const {
  Matrix vectors = pairs_.images;
  for (int round = 0; round < 2; ++round) vectors = combine(vectors, whitener(inner(vectors, vectors)));
  return vectors;
}

}  // namespace lagfactor
