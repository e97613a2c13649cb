// Order statistics, several times as quick as std::nth_element on values in random order.
#pragma once

#include "linalg/kernels.hpp"

namespace lagfactor {

// Reorders x, which holds no NaN, so that at each of some rising ranks stands what sorting would put there.
void select_ranks(double* x, Index size, const Index* ranks, Index count);

}  // namespace lagfactor
