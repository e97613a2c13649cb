// Gram matrices and their lagged relatives: the cubic cost of a fit.
#pragma once

#include <vector>

#include "linalg/operand.hpp"
#include "linalg/storage.hpp"

namespace lagfactor {

using Lags = std::vector<Index>;  // rising

// sums[j] += sign sum_t x_t x_{t - lags[j]}' over the columns t >= first of x; columns before 0 are zero.
// Lag 0 fills the lower blocks only. Single precision serves gram() alone.
template <class T>
void add_lag_products(const Operand& x, Index first, const Lags& lags, T sign, std::vector<Padded<T>>& sums);

template <class T>
std::vector<Padded<T>> lag_products(const Operand& x, const Lags& lags) {
  std::vector<Padded<T>> sums;
  for (std::size_t j = 0; j < lags.size(); ++j) sums.push_back(Padded<T>::square(x.rows));
  add_lag_products<T>(x, 0, lags, 1, sums);
  return sums;
}

// The lower blocks of x x'.
template <class T>
Padded<T> gram(const Operand& x) {
  return std::move(lag_products<T>(x, {0}).front());
}

}  // namespace lagfactor
