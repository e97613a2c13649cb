// Lagged sums of products of a stream of rows, in memory that does not grow with its length.
#pragma once

#include "linalg/gram.hpp"
#include "moments/panel.hpp"

namespace lagfactor {

// The sums are of x = (y - shift) unit. The shift is near the mean, so a large mean cancels before it is
// squared, and the unit is a power of two that keeps the squares in range.
struct Moments {
  Moments(Index series, const Lags& positive_lags);

  Index series() const { return shift.size(); }
  Index reach() const { return lags.back(); }
  Index kept() const { return std::min(rows, reach()); }  // rows held in head and in tail

  // Throws NotFinite before anything has changed.
  void append(const RawPanel& chunk);

  // Appends the stretch that follows this one.
  void append(Moments later);

  // Forgets the first count rows. y starts with them and has at least reach() more.
  void drop(const RawPanel& y, Index count);

  ColumnStats stats() const;

  // Rows of y as x.
  Matrix shifted(const RowMatrix& y) const;

  Lags lags;  // 0, then the positive lags
  Index rows = 0;
  Vector shift, unit, sum;
  std::vector<Square> products;  // sum_t x_t x_{t-k}' by lag; lower blocks at lag 0
  RowMatrix head, tail;          // reach() x p; the first and the last kept() rows of y, from the top

 private:
  void rebase(const Vector& new_shift, const Vector& new_unit);
  void join(const RowMatrix& next_head, const RowMatrix& next_tail, Index next_rows);
};

// sum_t (x_t - m)(x_{t-k} - m)' = products[k] - later m' - m earlier'.
struct Recentring {
  Recentring(const Moments& moments, Index lag, const Vector& m);
  Vector later, earlier;
};

}  // namespace lagfactor
