// Streamed moments as a moment source.
#pragma once

#include "moments/moments.hpp"
#include "moments/source.hpp"

namespace lagfactor {

// The moments must not change while the source is in use. guess, if not null, starts the eigensolver and
// receives the next guess.
std::shared_ptr<Source> moment_source(std::shared_ptr<const Moments> moments, const Scaling& scaling,
                                      std::shared_ptr<Vector> guess = nullptr);

// C(lag), in the units of the data.
Matrix centred_lag_sum(const std::shared_ptr<const Moments>& moments, Index lag);

}  // namespace lagfactor
