// What the data say of values that were not seen.
#pragma once

#include "statespace/posterior.hpp"

namespace lagfactor::statespace {

// The expectation of every cell, from month kSpan - 1 on.
Matrix expected_cells(const Observations& data, const Parameters& model, const Posterior& posterior);

// One cell's expectation, which is linear in the values seen.
class Cell {
 public:
  Cell(const Observations& data, const Parameters& model, const Posterior& posterior, Index series,
       Index month);

  // The weight of each value, and zero in the gaps.
  Matrix weights(const Observations& data, const Parameters& model) const;

  double mean, variance;

 private:
  Index series_;
  Vector own_;           // the weights of the series' own values, were the factors known
  Matrix with_factors_;  // the cell's covariance with the path of the factors
};

}  // namespace lagfactor::statespace
