// Forecasts from the fitted regressions, blended with exponential smoothers by their recent errors.
#pragma once

#include "forecast/series.hpp"

namespace lagfactor {

// u_t = sum_k own(:, k) u_{t - lags[k]} + common [x_{t-1}; x_{t-2}; ...], with x = projection' u. u is z, or
// its change where `changes` is 1, clipped to [low, high]. Every matrix has one series a row.
struct Recursion {
  std::vector<Index> lags;
  Matrix own, common, projection;
  Matrix loadings;  // of u on x, by which the other series' surprises fill a gap
  Vector low, high;
  Vector reach;  // a fit can be explosive, so no step goes further from 0
  Vector changes;
  Vector jumps;  // 1 where a change of any size moves the level at once
  Vector noise;  // the usual size of an error
};

struct Blend {
  Matrix gains;      // a row for each smoother: how much of an error goes to its level, and to its slope
  double damping;    // of the slopes
  double memory;     // how much of its past log likelihood a forecast keeps from row to row
  double handicap;   // of each smoother against the regression, in log likelihood
  double most_gain;  // that a smoother can make in one row, so that a short run decides nothing
  double volatility_memory, volatility_share;
};

struct Paths {
  Matrix values;      // column i * steps + h is the forecast of row origins[i] + 1 + h
  Matrix volatility;  // column i is the recent size of errors at origins[i]
  Matrix weight;      // and this is the regression's weight there
};

// z has one series a row and time along the columns, and may have gaps.
Paths forecast_paths(const MatrixView& z, const Recursion& recursion, const Blend& blend,
                     const std::vector<Index>& origins, Index steps);

}  // namespace lagfactor
