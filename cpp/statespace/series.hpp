// One series' part of the M step: its loadings given its rho, and then its rho and variance given those.
#pragma once

#include "statespace/em.hpp"
#include "statespace/expectations.hpp"

namespace lagfactor::statespace {

void improve_series(const Observations& data, const Restrictions& restrictions, FactorMoments& factors,
                    Index series, Parameters& model);

}  // namespace lagfactor::statespace
