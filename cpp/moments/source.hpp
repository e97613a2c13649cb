// A moment source: the few questions an estimator asks of a centred and scaled panel Y, n x p.
// C(k) = sum_t y_t y_{t-k}' is the lag-k sum of products, without a divisor.
#pragma once

#include <functional>
#include <memory>

#include "linalg/gram.hpp"
#include "linalg/lanczos.hpp"
#include "linalg/sketch.hpp"

namespace lagfactor {

class Panel;

// Orthonormal p-vectors A, and the covariance A' C(0) A / n of the factors they define.
struct Directions {
  Matrix vectors, covariance;
};

// Takes coefficients on some p-vectors to the Directions that span the same nested subspaces.
using Lift = std::function<Directions(const Matrix&)>;

// For orthonormal scores U = Y V: the blocks B = [C(k) V for k in lags], known by their Gram matrix.
struct LagBlocks {
  Matrix gram;         // B' B
  Matrix last_scores;  // the last max(lags) rows of U
  Lift lift;           // of coefficients on B
};

// The C(k) in full, in an orthonormal basis of at most min(n, p) vectors.
struct LagSums {
  std::vector<Square> sums;
  Lift lift;  // of coefficients on that basis
};

// Products with G = Y Y', and the lift of coefficients w to the directions of Y' w.
struct TimeGram {
  using Product = std::function<Matrix(const Matrix&)>;
  Product times;     // with a matrix in memory
  double error = 0;  // about the size of the errors of its entries, if it is in single precision
  Product exact;     // with the panel
  Lift lift;
};

class Source : public std::enable_shared_from_this<Source> {
 public:
  virtual ~Source() = default;

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  double energy() const { return energy_; }  // trace of C(0)
  double floor() const { return floor_; }    // eigenvalues of C(0) up to this are round-off

  // Up to count leading eigenvalues of C(0) above the floor. The answer is kept for the next three.
  Vector eigenvalues(Index count);
  virtual Directions principal_directions(Index count);
  virtual LagBlocks principal_blocks(Index count, const Lags& lags);
  virtual Matrix principal_scores(Index count) = 0;

  // The same blocks for any basis. Its columns are dropped from the first that adds no variance.
  LagBlocks blocks(const MatrixView& basis, const Lags& lags);

  virtual LagSums lag_sums(const Lags& lags) = 0;

  // Empty unless the source works on the side of time.
  virtual TimeGram time_gram(bool /* may_be_rough */) { return {}; }

  // Lets the principal components be approximate, if the short side has at least this length.
  virtual void allow_sketch(const SketchRequest&, Index) {}

  // [C(k) v for k in lags]; lag 0 is allowed.
  virtual Matrix times(const MatrixView& v, const Lags& lags) = 0;
  virtual Matrix covariance(const MatrixView& v);

  // Moments know only the first and last max(lags) rows.
  virtual Matrix first_rows(Index count) = 0;
  virtual Matrix last_rows(Index count) = 0;

  // The rows themselves, or null if the source has only their moments.
  virtual const Panel* panel() const { return nullptr; }

  // The source of Y (I - A A').
  std::shared_ptr<Source> without(const MatrixView& loadings);

 protected:
  Source(Index rows, Index cols, double energy)
      : rows_(rows), cols_(cols), energy_(energy), floor_(1e-14 * energy) {}

  // Eigenpairs of the Gram matrix on the side this source works on.
  virtual Eigenpairs decompose(Index count) = 0;
  virtual std::shared_ptr<Source> remove(const MatrixView& loadings) = 0;

  const Eigenpairs& principal(Index count);
  const Eigenpairs& known_pairs() const { return principal_; }
  Directions orthonormalize(const Matrix& vectors);
  Lift identity_lift();

 private:
  LagBlocks explicit_blocks(Matrix blocks, const Matrix& basis, const Lags& lags);

  Index rows_, cols_;
  double energy_, floor_;
  Eigenpairs principal_;
  Index principal_count_ = 0;
};

}  // namespace lagfactor
