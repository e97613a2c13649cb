// What each kind of series adds to the front, month by month. The series' own terms are integrated out, so
// the unknowns are the factors, and a few multipliers for quarterly series.
#pragma once

#include "statespace/front.hpp"
#include "statespace/noise.hpp"

namespace lagfactor::statespace {

// When each month's factors leave the front, and where they sit until then.
struct Schedule {
  void keep(Index month, Index until) { last_use[month] = std::max(last_use[month], until); }
  // Gives each month the first free r slots after the reserved ones.
  void seat(Index reserved, Index r);

  std::vector<Index> last_use, slot, width;
  std::vector<std::vector<Index>> leaving;
};

// An AR(1) term makes y_t - rho^d y_{t-d} independent of the past, where t - d is the last month seen. So a
// hole keeps the factors of one earlier month in the front, for all the series that wait on that month.
class MonthlyTerms {
 public:
  MonthlyTerms(const Observations& data, const Parameters& model, Schedule& schedule);
  // Returns the month's share of the deviance, as if the factors were zero.
  double add(Index t, Front& front);

 private:
  bool remembers(Index series, Index gap) const;
  double add_after_gap(Index series, Index t, Front& front) const;
  void sum_steady_terms();

  const Observations& data_;
  const Parameters& model_;
  const Schedule& schedule_;
  std::vector<Index> last_seen_;
  Vector steady_, pull_;  // the precision of each series that was also seen last month, else 0
  Matrix steady_terms_;   // what those add among (f_t, f_{t-1})
  double steady_deviance_ = 0;
};

// Quarterly noise is not Markov, but the covariance C of its differences z = B f + noise is narrow. With a
// multiplier for each value, [[P, B'], [B, -C]] stays narrow, and its Schur complement is the P + B' C^-1 B
// that is wanted. That takes three slots a series. Many series are folded into the factors' terms instead,
// by their innovations, which keeps some years of factors in the front however many series there are.
class QuarterlyTerms {
 public:
  QuarterlyTerms(const Observations& data, const Parameters& model, Schedule& schedule);
  Index slots() const { return folded_ ? 0 : 3 * Index(noises_.size()); }
  double add(Index t, Front& front);

 private:
  void link_multipliers(Index q, Index t, Front& front) const;
  void close_multiplier(Index q, Index t, Front& front) const;
  double fold(const std::vector<Index>& due, Index t, Front& front) const;

  const Observations& data_;
  const Parameters& model_;
  const Schedule& schedule_;
  bool folded_;
  std::vector<Noise> noises_;
  std::vector<Index> next_;  // each series' first value that is still to come
};

}  // namespace lagfactor::statespace
