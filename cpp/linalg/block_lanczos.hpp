// Leading eigenpairs in single precision, by the Lanczos process on a block of vectors. A block reads the
// matrix a quarter as often as one vector does, and shows repeated eigenvalues without a probe.
#pragma once

#include "linalg/lanczos.hpp"

namespace lagfactor {

// count pairs and then some spare ones, which need not have converged. Empty if the first did not converge,
// span more than single precision resolves, or may repeat more often than the block is wide.
std::optional<Eigenpairs> block_lanczos(const Padded<float>& a, Index count, Index spare);

}  // namespace lagfactor
