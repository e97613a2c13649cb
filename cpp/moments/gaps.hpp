// The steps of filling gaps by EM. The model of the standardised panel is z = L x + e, where x has unit
// variance, and each series' e has its own variance and is AR(1). Python decides the rank and when to stop.
#pragma once

#include <vector>

#include "moments/panel.hpp"

namespace lagfactor {

// A copy of a panel, and where its NaNs were. Gaps are numbered row by row.
struct Gappy {
  explicit Gappy(const RawPanel& y);  // throws NotFinite at an infinity

  // Calls visit(gap, row, series) for every gap, in order.
  template <class Visit>
  void for_each_gap(Visit visit) const {
    for (Index t = 0; t < values.rows(); ++t) {
      for (Index gap = starts[t]; gap < starts[t + 1]; ++gap) visit(gap, t, series[gap]);
    }
  }

  RowMatrix values;
  std::vector<Index> starts, series;
};

class GapRounds {
 public:
  // Standardises each series by its observed values. The gaps start at zero.
  explicit GapRounds(const RawPanel& y);

  // Puts these values in the gaps. Returns the variances of up to count principal components, of which at
  // least `resolved` are accurate, and the total variance.
  std::pair<Vector, double> survey(const Vector& filled, Index count, Index resolved);

  // Takes `rank` of those components as the model. Returns the gaps' expected values under it.
  Vector expect(Index rank);

  // The autocorrelation of each series' e under the last model.
  Vector persistence() const;

  const RowMatrix& values() const { return z_.values; }  // as last surveyed, until expect
  Index gaps() const { return z_.series.size(); }

  Vector mean, scale, seen;  // of the observed values, and their number
  Vector centre, noise;      // of the last round
  Matrix loadings;

 private:
  Panel centred() const { return {RawPanel::of(z_.values), centre, Vector::Ones(centre.size())}; }

  Gappy z_;
  Vector squares_;  // of each centred series, gaps included
  Eigenpairs components_;
  Matrix factors_;
};

// The panel with every gap at its expected value, for z = (y - mean) / scale. Any bounds of y apply to what
// the observed values say, not to the values returned.
RowMatrix fill_gaps(const RawPanel& y, const Vector& mean, const Vector& scale, const Matrix& loadings,
                    const Vector& noise, const Vector& persistence);

}  // namespace lagfactor
