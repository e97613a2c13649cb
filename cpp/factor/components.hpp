// Principal components that are good enough for a statistic, at a fraction of the cost of exact ones.
#pragma once

#include "factor/filtered.hpp"
#include "linalg/storage.hpp"

namespace lagfactor {

// Up to count leading eigenpairs of the Gram matrix of the short side, without those that are round-off.
// The work is in single precision, unless the spectrum is too steep for it.
Eigenpairs rough_components(const Sides& x, Index count);

// Ritz pairs of a semi-definite matrix after a fixed number of Lanczos steps. Those that stand apart from the
// rest have converged, and the others nearly.
template <class T>
Eigenpairs rough_eigenpairs(const Padded<T>& a, Index count);

}  // namespace lagfactor
