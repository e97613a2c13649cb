// The Kalman filter of stationary ARMA models of one series, one model in each vector lane.
//
// From a stationary start the state covariance changes by a rank-one matrix -L L' / F at each step
// (Chandrasekhar), so the gain K and the variance F cost O(order), and stop moving once L has died out.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

template <int Order>
void filter_lanes(const double* y, Index n, ArmaLanes& models, int first) {
  Doubles ar[Order], gain[Order], change[Order + 1] = {}, state[Order + 1] = {};
  UNROLL for (int i = 0; i < Order; ++i) {
    ar[i] = load(models.ar[i] + first);
    gain[i] = change[i] = load(models.gain[i] + first);
  }
  Doubles variance = load(models.variance + first), squares{}, logs{};
  const auto observe = [&](double value, Doubles precision) {
    const Doubles predicted = state[0], error = value - predicted, scaled = error * precision;
    squares += error * scaled;
    UNROLL for (int i = 0; i < Order; ++i) state[i] = ar[i] * predicted + state[i + 1] + gain[i] * scaled;
  };
  const auto add_logs = [&](Doubles v, double count) {
    for (int l = 0; l < kDoubles; ++l) logs[l] += count * __builtin_log(v[l]);
  };

  Index t = 0;
  Doubles product = all(1);
  for (bool moving = true; moving && t < n;) {
    for (const Index stop = smaller(t + 8, n); t < stop; ++t) {
      const Doubles precision = 1 / variance, lead = change[0], step = lead * precision;
      product *= variance;
      observe(y[t], precision);
      variance -= lead * step;
      UNROLL for (int i = 0; i < Order; ++i) {
        const Doubles moved = ar[i] * lead + change[i + 1];
        change[i] = moved - step * gain[i];
        gain[i] -= step * moved;
      }
    }
    if (any(product > 1e100)) {
      add_logs(product, 1);
      product = all(1);
    }
    Doubles size{};
    UNROLL for (int i = 0; i < Order; ++i) size += change[i] * change[i];
    UNROLL for (int i = 0; i < Order; ++i) change[i] =
        size > 1e-30 ? change[i] : Doubles{};  // before it is subnormal
    moving = any(size > 1e-17);
  }
  add_logs(product, 1);
  add_logs(variance, n - t);
  for (const Doubles precision = 1 / variance; t < n; ++t) observe(y[t], precision);

  store(models.variance + first, variance);
  store(models.squares + first, squares);
  store(models.log_variances + first, logs);
  UNROLL for (int i = 0; i < Order; ++i) store(models.state[i] + first, state[i]);
}

template <int Order = 1>
void arma_filter(const double* y, Index n, Index order, Index count, ArmaLanes& models) {
  if constexpr (Order < kArmaStates) {
    if (order > Order) return arma_filter<Order + 1>(y, n, order, count, models);
  }
  for (int first = 0; first < count; first += kDoubles) filter_lanes<Order>(y, n, models, first);
}

}  // namespace
}  // namespace lagfactor
