// The statistics of the permutation rank test.
#pragma once

#include <cstdint>

#include "linalg/gram.hpp"

namespace lagfactor {

// Eigenvalues of sum_k H_k^2, largest first, where H_k = C_k + C_k' and C_k = U[k:]' U[:-k] for orthonormal
// scores U. If centre is set, each H_k first loses its median eigenvalue: the autocorrelation of the noise.
// Column 0 is for U as it is. Then come `count` columns with its rows shuffled, which keeps any distribution,
// and `count` with their signs flipped, which keeps changing volatility.
Matrix permutation_spectra(const MatrixView& scores, const Lags& lags, bool centre, Index count,
                           std::uint64_t seed);

}  // namespace lagfactor
