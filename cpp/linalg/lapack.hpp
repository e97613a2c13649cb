// LAPACK, borrowed from SciPy so that nothing is linked, and only when needed, since that import is slow.
#pragma once

#include "linalg/operand.hpp"

namespace lagfactor {

struct Lapack {
  void (*dsyevr)(const char*, const char*, const char*, int*, double*, int*, double*, double*, int*, int*,
                 double*, int*, double*, double*, int*, int*, double*, int*, int*, int*, int*);
  void (*dsyev)(const char*, const char*, int*, double*, int*, double*, double*, int*, int*);
  void (*dpstrf)(const char*, int*, double*, int*, int*, int*, double*, double*, int*);
};

// Set by the bindings. It is called on a thread that came from Python, and may throw.
extern Lapack (*borrow_lapack)();

// May be called from any thread of a team.
const Lapack& lapack();

// The count largest eigenpairs of a symmetric matrix, of which the lower triangle is read.
Eigenpairs lapack_eigenpairs(const MatrixView& a, Index count);

// z with z z' = a and as many columns as the numerical rank of a, by pivoted Cholesky.
struct GramRoot {
  explicit GramRoot(const MatrixView& a);
  // Some w with z' w = v.
  Matrix preimage(const MatrixView& v) const;

  Matrix z;
  std::vector<int> pivots;  // z[pivots[i], j] = 0 for j > i
};

}  // namespace lagfactor
