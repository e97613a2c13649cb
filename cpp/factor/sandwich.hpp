// The weighted sandwiches S(k) W S(k)' of WAuto for every q at once, in low-rank form.
//
// With orthonormal scores U = Y V and B_k = C(k) V, S(k) W S(k)' = n / (n - k)^2 B_k B_k'. The first q
// columns of V give the first q of B_k, so every q needs only a leading block of B_k' B_k.
#pragma once

#include "moments/source.hpp"

namespace lagfactor {

class Sandwich {
 public:
  Sandwich(Source& source, LagBlocks blocks, Lags lags, double outside_energy = 0);

  Index size() const { return spectra.rows(); }

  // Up to count leading eigenvectors of M = sum_k S(k) W S(k)' at this q: as many as its numerical rank.
  Directions directions(Index q, Index count) const;

  // (q - 1, j - 1): sum_k (1 - k/n) eig_j(S(k) W S(k)').
  Matrix spectra;
  // (q - 1, r - 1): sum_k log of the residual sum of squares of the rank-r regression of y_t on q scores at t
  // - k.
  Matrix log_losses;

 private:
  LagBlocks blocks_;
  Lags lags_;
  Index rows_;
  double floor_;
};

}  // namespace lagfactor
