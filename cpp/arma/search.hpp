// Maximum-likelihood ARMA fits on a grid of orders.
#pragma once

#include "arma/likelihood.hpp"

namespace lagfactor {

struct ArmaFit {
  Arma model;
  double log_likelihood;
  bool converged;
};

// Every order up to (max_order, max_order), by AR order and then MA order. A larger model never fits worse.
std::vector<ArmaFit> fit_grid(const SeriesView& y, Index max_order);

// The fit that minimises -2 log likelihood + penalty (number of coefficients): over the whole grid, or
// stepwise from (0, 0) until no neighbouring order is better.
ArmaFit select_arma(const SeriesView& y, Index max_order, double penalty, bool stepwise);

}  // namespace lagfactor
