// Gaussian elimination of a long symmetric system M x = h, of which only a small front is open at a time.
// Unknowns take a slot of the front, gather their terms, and are eliminated once no later term holds them.
// Going forward this is the information filter; going back, the smoother. M may be quasi-definite.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace lagfactor::statespace {

class Front {
 public:
  explicit Front(Index slots = 0) : matrix(Matrix::Zero(slots, slots)), right(Vector::Zero(slots)) {}

  // Eliminates the unknown in a slot, and frees it. Only the first `width` slots are in use. `place` is where
  // the unknown stands in solutions, or -1 if it is not wanted there.
  void eliminate(Index slot, Index width, Index place);

  Index steps() const { return Index(steps_.size()); }
  // log |det M|, and h' M^-1 h.
  double log_determinant() const;
  double quadratic() const;
  // M^-1 h, of this size; and M^-1 times another vector.
  Vector solution(Index size) const;
  Vector solve(const Vector& other) const;

  // Undoes a step in `inverse`, which holds M^-1 among the open unknowns; and in `tracked`, whose columns
  // hold M^-1 between any later unknowns and the open ones.
  void reopen(Index step, Matrix& inverse, Matrix& tracked) const;

  Matrix matrix;  // what is left of M and h
  Vector right;

 private:
  struct Step {
    Index slot, place;
    double pivot, right;
    Vector column;  // of L, in M = L diag L'
  };
  Vector substitute_back(const Vector& rights, Index size) const;

  std::vector<Step> steps_;
};

}  // namespace lagfactor::statespace
