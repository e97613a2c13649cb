// The exact Gaussian likelihood of y_t = sum_i ar_i y_{t-i} + e_t + sum_j ma_j e_{t-j}.
#pragma once

#include <vector>

#include "linalg/kernels.hpp"
#include "linalg/matrix.hpp"

namespace lagfactor {

constexpr Index kMaxArmaOrder = kArmaStates - 1;

using Coefficients = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxArmaOrder, 1>;
using SeriesView = Eigen::Ref<const Vector>;

// Stationary and invertible by construction: each side is given by partial autocorrelations in (-1, 1).
struct Arma {
  Coefficients ar_partials, ma_partials;

  static Arma from_coefficients(const Vector& ar, const Vector& ma);
  Coefficients ar() const;
  Coefficients ma() const;
  bool has_roots_beyond(double radius) const;  // all roots of both polynomials
};

struct Filtered {
  double
      log_likelihood;  // at the best variance; minus infinity if the model is too near a unit root to filter
  double variance;
  Eigen::Matrix<double, kArmaStates, 1> state;  // for the next time point
};

// Filters y with up to kBlock models of the same orders, for about the price of one.
std::vector<Filtered> filter(const SeriesView& y, const std::vector<Arma>& models);

Vector forecast(const Arma& model, const Filtered& filtered, Index steps);

}  // namespace lagfactor
