// Leading eigenpairs of x x' from a single-precision Gram matrix, refined in double against x itself.
#pragma once

#include "linalg/lanczos.hpp"
#include "linalg/operand.hpp"

namespace lagfactor {

// Empty unless the residuals are about 1e-10 of each eigenvalue. rough_gram is x x' in single precision.
std::optional<Eigenpairs> refined_eigenpairs(const Operand& x, const Padded<float>& rough_gram, Index count);

}  // namespace lagfactor
