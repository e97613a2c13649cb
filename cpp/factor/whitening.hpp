// An autoregression for each series, shrunk towards that of the others.
#pragma once

#include "factor/filtered.hpp"

namespace lagfactor {

// Row j holds the taps that turn series j of x into innovations whose squares add up to 1. Its first is the
// reciprocal of their norm, and the row is zero for a series that has none.
Matrix whitening_taps(const Sides& x);

}  // namespace lagfactor
