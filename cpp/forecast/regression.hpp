// Each series regressed on its own lags and on regressors that all share.
#pragma once

#include "forecast/series.hpp"

namespace lagfactor {

// The solution of a x = b for a small positive definite a, of which the lower triangle is read.
Vector solve_definite(Matrix a, Vector b);

struct NormalEquations {
  Matrix grams;    // column j is X' W X of series j, flattened
  Matrix moments;  // column j is X' W y
  Vector noise;    // the mean size of a first fit's residuals
};

// Row t has the target targets(t, j), unless that is a gap, and the regressors filled(t - lag, j) and
// shared(t, :). W undoes the variance 1 + share * (a moving mean of the first fit's relative squared
// residuals, less 1), where the mean keeps `memory` of itself from row to row. The first fit is a ridge
// regression with half the precision given.
NormalEquations normal_equations(const MatrixView& targets, const MatrixView& filled,
                                 const std::vector<Index>& lags, const MatrixView& shared,
                                 const VectorView& precision, double memory, double share);

}  // namespace lagfactor
