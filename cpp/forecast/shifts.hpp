// Telling a shift that stays from a burst that is over.
#pragma once

#include "forecast/series.hpp"

namespace lagfactor {

struct ShiftRule {
  Index window;  // rows on either side of a jump that bear on it
  // With k rows since, a jump is a shift if it exceeds (lasting + sudden / sqrt(k)) deviations; with only
  // two, if it exceeds `glaring` deviations.
  double lasting, sudden, glaring;
  Index most;  // a series with more shifts is left as it is
};

// Looks for jumps at rows [start, stop) of each series, net of its drift. A shift is undone by moving all
// earlier rows to the new level, and a burst by moving its own rows back. `deviation` is the least that is
// assumed of each series. Returns for each series the count of shifts and the row of the last, or -1.
Matrix remove_shifts(Eigen::Ref<Matrix> w, const VectorView& drift, const VectorView& deviation, Index start,
                     Index stop, const ShiftRule& rule);

}  // namespace lagfactor
