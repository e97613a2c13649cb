// A factor part plus thresholded residual correlations (Fan, Liao and Mincheva, 2013).
#pragma once

#include "factor/regressors.hpp"

namespace lagfactor {

// Each series' moments, and its regression on some drivers, each net of those before it.
struct Exposures {
  Exposures(const RawPanel& y, Matrix columns);
  Scaling scaling;
  Orthonormal drivers;
  Matrix correlations;
  Vector specific;  // the standard deviation of what they leave
};

struct CovarianceParts {
  Matrix loadings;        // the factor part is this times its transpose
  Vector specific;        // the standard deviation of each residual
  Vector to_correlation;  // each series' deviation over that
  double threshold;       // taken off the size of every residual correlation
  double floor;           // they are then shrunk until their matrix has no eigenvalue below this
};

Matrix thresholded_covariance(const RawPanel& y, const Exposures& exposures, const CovarianceParts& parts);

// The mean log density of the rows, if (y - mean) weight has the covariance I + W W' for W = white. Series of
// weight zero do not count.
double mean_log_density(const RawPanel& y, const Vector& mean, const Vector& weight, const MatrixView& white);

}  // namespace lagfactor
