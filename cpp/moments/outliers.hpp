// What Python needs in order to judge which cells and rows of a panel are wild. Gaps are passed over.
#pragma once

#include <vector>

#include "moments/panel.hpp"

namespace lagfactor {

// For each series: its median, its interquartile range, and the share of its values that lie further than
// `reach` such ranges from the median. A very long series is judged by a sample of rows from all along it.
struct Quartiles {
  Vector median, range, share_beyond;
};
Quartiles series_quartiles(const RawPanel& y, double reach);

// With u = (y - centre) / radius, over the series whose radius is finite: each row's root mean square of
// min(|u|, 1), and the cells with |u| > 1, as row * cols + series in rising order.
struct Excess {
  Vector row_sizes;
  std::vector<Index> cells;
};
Excess find_excess(const RawPanel& y, const Vector& centre, const Vector& radius);

}  // namespace lagfactor
