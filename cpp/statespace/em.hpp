// One step of EM. The complete data are the factors and the values seen: the series' own terms stay
// integrated out, since loadings cannot move while those are held fixed.
#pragma once

#include "statespace/model.hpp"

namespace lagfactor::statespace {

struct Restrictions {
  Matrix loads;               // series x r: zero where a loading is held at zero
  std::vector<Index> blocks;  // the sizes of the runs of factors that have a VAR to themselves
  double largest_rho;         // zero for white noise
  double least_variance;
};

// Returns the log likelihood of the parameters, and replaces them by better ones. If they are not
// stationary it returns NaN, and leaves them.
double em_step(const Observations& data, const Restrictions& restrictions, Parameters& model);

}  // namespace lagfactor::statespace
