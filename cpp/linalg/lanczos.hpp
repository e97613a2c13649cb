// Leading eigenpairs of a symmetric semi-definite matrix by the Lanczos process.
#pragma once

#include <optional>

#include "linalg/storage.hpp"

namespace lagfactor {

struct EigenRequest {
  Index count;
  double floor = 0;  // eigenvalues up to this are round-off, and are left out
  Vector start;      // a guess rich in the wanted vectors, or empty
  Index spare = 0;   // further Ritz pairs to return, converged or not
};

// Empty if the pairs did not converge, are too close to tell apart, or may not be the largest.
std::optional<Eigenpairs> lanczos(const Square& a, const EigenRequest& request);

// Lanczos where it succeeds, and LAPACK otherwise.
Eigenpairs leading_eigenpairs(const Square& a, const EigenRequest& request);

}  // namespace lagfactor
