// The unweighted estimator of Lam and Yao: M = sum_k S(k) S(k)', formed on the short side of the panel, or
// for a large wide panel not formed at all.
#pragma once

#include "moments/source.hpp"

namespace lagfactor {

class Unweighted {
 public:
  // The spectrum gets `size` entries.
  Unweighted(std::shared_ptr<Source> source, const Lags& lags, Index size);

  // Up to count leading eigenvectors of M: as many as its numerical rank.
  Directions directions(Index count);

  // sum_k (1 - k/n) eig_j(S(k) S(k)').
  Vector spectrum;

 private:
  bool unformed_spectrum();
  std::optional<Matrix> polished(const Eigenpairs& rough, Index count) const;
  void form_terms();
  std::optional<Eigenpairs> unformed_pairs(const Lags& lags, Index count, double tolerance) const;
  Eigenpairs resolved_pairs(const Square& matrix, Index count) const;  // those above round-off

  std::shared_ptr<Source> source_;
  Lags lags_;
  TimeGram gram_;
  double floor_;
  std::optional<Square> total_;
  Lift lift_;
};

}  // namespace lagfactor
