// The least-squares regression of every series on the same few regressors.
#pragma once

#include "moments/panel.hpp"

namespace lagfactor {

// basis triangle = the columns, less their means if asked. A column that depends on those before it, or is
// constant, has zeros in the basis and on the diagonal.
struct Orthonormal {
  Orthonormal(Matrix columns, bool centre);
  Matrix basis, triangle;
};

struct Design {
  Matrix basis;            // n x k, orthonormal
  Matrix to_coefficients;  // k x k: from coefficients on the basis to those that are wanted
  bool intercept;          // whether the first of these is that of a constant
  Index window;            // Newey and West's errors weigh lag j by 1 - j / window
};

struct Regressed {
  Matrix rest;                  // n x p: the residuals plus the intercept, and NaN in the gaps
  Matrix coefficients, errors;  // k x p; NaN for a series whose observed rows do not determine them
  Vector explained;             // R^2
  Vector gaps;                  // how many each series has
};

// Each series is fitted on the rows where it is not NaN.
Regressed regress(const RawPanel& y, const Design& design);

}  // namespace lagfactor
