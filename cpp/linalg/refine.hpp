// Leading eigenpairs of x x' from a single-precision Gram matrix, refined in double against x itself.
#pragma once

#include "linalg/lanczos.hpp"
#include "linalg/operand.hpp"

namespace lagfactor {

// Empty unless the residuals, computed in double from x, are below 1e-10 of each eigenvalue.
std::optional<Eigenpairs> refined_eigenpairs(const Operand& x, Index count);

}  // namespace lagfactor
