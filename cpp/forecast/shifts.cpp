#include "forecast/shifts.hpp"

#include <algorithm>
#include <cmath>

namespace lagfactor {
namespace {

// A run of values, summed up so that a stray one counts for little.
struct Plateau {
  explicit Plateau(const VectorView& run) : values(run), median(quantile_of(values, 0.5)) {}
  double spread() const { return 1.25 * (values.array() - median).abs().mean(); }
  double mean(double reach) const { return values.cwiseMax(median - reach).cwiseMin(median + reach).mean(); }

  Vector values;
  double median;
};

struct Jump {
  double size = 0;    // 0 if there is none
  Index over_at = 0;  // where the series has fallen back, if it has
};

// Judges a jump from v[first, at) to v[at, last).
Jump judge_jump(const Vector& v, Index first, Index at, Index last, double deviation, const ShiftRule& rule) {
  const double a = v[at], b = v[at + 1], c = at + 2 < last ? v[at + 2] : (a + b) / 2;
  const double landing = std::clamp(c, std::min(a, b), std::max(a, b));  // their median
  const Index near = std::min<Index>(8, at - first);
  if (!(std::abs(landing - v.segment(at - near, near).mean()) > rule.lasting * deviation)) return {};
  const Plateau before(v.segment(first, at - first));
  // The new level ends at the next jump.
  const double height = std::abs(landing - before.median);
  if (std::abs(v[at] - v[at - 1]) <= height / 2) return {};  // a slope rather than a step
  const double leap = std::max(std::clamp(6 * deviation, height / 6, height / 2), 4 * deviation);
  Index end = at + 2;
  while (end < last && std::abs(v[end] - landing) <= leap) ++end;
  const Plateau after(v.segment(at, end - at));

  const auto is_new = [&](Index i) { return std::abs(v[i] - after.median) < std::abs(v[i] - before.median); };
  // A jump out of rows that were already wild is more of the same.
  const double unrest = (v.segment(at - 4, 4).array() - before.median).abs().mean();
  const double spread = std::max({deviation, before.spread(), after.spread(), unrest});
  const double needed = end - at > 2 ? rule.lasting + rule.sudden / std::sqrt(end - at) : rule.glaring;
  if (!(std::abs(after.median - before.median) > needed * spread)) return {};
  if (is_new(at - 1) || !is_new(at) || !is_new(at + 1) || !is_new(end - 1)) return {};
  const bool over = end < last && !is_new(end);
  return {after.mean(2 * spread) - before.mean(2 * spread), over ? end : 0};
}

}  // namespace

Matrix remove_shifts(Eigen::Ref<Matrix> w, const VectorView& drift, const VectorView& deviation, Index start,
                     Index stop, const ShiftRule& rule) {
  Matrix found(w.cols(), 2);
  const Index from = std::clamp<Index>(start - rule.window, 0, w.rows());
  for_each_series(w.cols(), [&](Index j) {
    const Observed seen(w.col(j).tail(w.rows() - from));
    const auto place = [&](double row) {
      return std::lower_bound(seen.rows.begin(), seen.rows.end(), row - from) - seen.rows.begin();
    };
    Vector v = seen.values - drift[j] * seen.rows, cleaned;
    Index count = 0, latest = -1;
    for (Index i = std::max<Index>(place(start), 5), end = std::min(place(stop), v.size() - 1); i < end;
         ++i) {
      if (!(std::abs(v[i] + v[i + 1] - v[i - 1] - v[i - 2]) > 4 * deviation[j])) continue;
      if (!(std::abs(v[i] - v[i - 1]) > 1.4 * deviation[j])) continue;
      const Index row = from + seen.rows[i], first = place(row - rule.window),
                  last = place(row + rule.window);
      if (i - first < 5 || last - i < 2) continue;
      const Jump jump = judge_jump(v, first, i, last, deviation[j], rule);
      if (jump.size == 0) continue;
      if (cleaned.size() == 0) cleaned = w.col(j);
      if (jump.over_at) {
        v.segment(i, jump.over_at - i).array() -= jump.size;
        cleaned.segment(row, from + seen.rows[jump.over_at] - row).array() -= jump.size;
      } else {
        v.head(i).array() += jump.size;
        cleaned.head(row).array() += jump.size;
        ++count, latest = row;
      }
    }
    if (cleaned.size() > 0 && count <= rule.most) w.col(j) = cleaned;
    found.row(j) << count, count <= rule.most ? latest : -1;
  });
  return found;
}

}  // namespace lagfactor
