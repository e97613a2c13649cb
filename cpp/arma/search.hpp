// Maximum-likelihood ARMA fits on a grid of orders.
#pragma once

#include "arma/likelihood.hpp"

namespace lagfactor {

struct ArmaFit {
  Arma model;
  double log_likelihood;
  bool converged;
};

// Every order up to (max_ar, max_ma), by AR order and then MA order. A larger model never fits worse.
std::vector<ArmaFit> fit_grid(const SeriesView& y, Index max_ar, Index max_ma);

// The fit that minimises -2 log likelihood + penalty (number of coefficients).
ArmaFit select_arma(const SeriesView& y, Index max_ar, Index max_ma, double penalty);

}  // namespace lagfactor
