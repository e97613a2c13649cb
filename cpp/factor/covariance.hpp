// A factor part plus thresholded residual correlations (Fan, Liao and Mincheva, 2013).
#pragma once

#include "moments/panel.hpp"

namespace lagfactor {

// Each series' moments, and the correlations of the series with orthonormal columns that sum to zero.
struct Exposures {
  Exposures(const RawPanel& y, const MatrixView& basis);
  Scaling scaling;
  Matrix correlations;
};

struct CovarianceParts {
  Matrix loadings;        // the factor part is this times its transpose
  Vector specific;        // the standard deviation of each residual
  Vector to_correlation;  // each series' deviation over that
  double threshold;       // taken off the size of every residual correlation
  double floor;           // they are then shrunk until their matrix has no eigenvalue below this
};

Matrix thresholded_covariance(const RawPanel& y, const Exposures& exposures, const CovarianceParts& parts);

}  // namespace lagfactor
