// The matrices whose leading eigenvectors are the loadings of one mode of a tensor series.
#pragma once

#include <string>

#include "linalg/gram.hpp"

namespace lagfactor {

// Column t of y is the centred observation at time t, unfolded into fibres y_{t,i} of length size. With
// O_ij = sum_t y_{t,i} y_{t-k,j}' / (n - k), the matrix for each lag k is
//   "wauto": sum_ij O_ij W_j O_ij', with W_j the rank-q weight of fibre j
//   "topup": sum_ij O_ij O_ij'
//   "tipup": (sum_i O_ii) (sum_i O_ii)'
std::vector<Matrix> mode_matrices(const MatrixView& y, Index size, const Lags& lags,
                                  const std::string& method, Index q);

}  // namespace lagfactor
