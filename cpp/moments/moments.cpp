#include "moments/moments.hpp"

#include <cmath>

#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

RowMatrix copy_rows(const RawPanel& y, Index first, Index count) {
  return RowMatrix::NullaryExpr(count, y.cols, [&](Index t, Index j) { return y.at(first + t, j); });
}

// The unit for deviations of this size: the present one, unless it would leave the safe range.
double unit_for(double size, double unit, bool in_use) {
  const bool change = size * unit > 0x1p200 || (!in_use && size > 0 && size * unit < 0x1p-200);
  return change ? std::ldexp(1.0, -std::ilogb(size)) : unit;
}

}  // namespace

Moments::Moments(Index series, const Lags& positive_lags)
    : lags(positive_lags),
      shift(Vector::Zero(series)),
      unit(Vector::Ones(series)),
      sum(Vector::Zero(series)) {
  lags.insert(lags.begin(), 0);
  for (std::size_t j = 0; j < lags.size(); ++j) products.push_back(Square::square(series));
  head = tail = RowMatrix::Zero(reach(), series);
}

Matrix Moments::shifted(const RowMatrix& y) const {
  return (y.rowwise() - shift.transpose()) * unit.asDiagonal();
}

Recentring::Recentring(const Moments& moments, Index lag, const Vector& m) {
  const Index edge = std::min(lag, moments.rows);
  const Matrix first = moments.shifted(moments.head.topRows(edge));
  const Matrix last = moments.shifted(moments.tail.middleRows(moments.kept() - edge, edge));
  later = moments.sum - first.colwise().sum().transpose() - double(moments.rows - edge) * m;
  earlier = moments.sum - last.colwise().sum().transpose();
}

void Moments::rebase(const Vector& new_shift, const Vector& new_unit) {
  if (new_unit != unit) {
    const Vector ratio = (products[0].map().diagonal().array() > 0).select(new_unit.cwiseQuotient(unit), 0);
    for (Square& product : products) product.map() = ratio.asDiagonal() * product.map() * ratio.asDiagonal();
    sum.array() *= ratio.array();
    unit = new_unit;
  }
  if (new_shift == shift) return;
  const Vector m = (new_shift - shift).cwiseProduct(unit);
  for (std::size_t j = 0; j < lags.size() && lags[j] < rows; ++j) {
    const Recentring terms(*this, lags[j], m);
    for (Index col = 0; col < series(); ++col)
      products[j].map().col(col) -= terms.later * m[col] + m * terms.earlier[col];
  }
  sum -= double(rows) * m;
  shift = new_shift;
}

// Adds the products that reach across the border to the next stretch, and takes over its ends.
void Moments::join(const RowMatrix& next_head, const RowMatrix& next_tail, Index next_rows) {
  const Index before = kept(), after = std::min(next_rows, reach());
  const Matrix earlier = shifted(tail.topRows(before)), later = shifted(next_head.topRows(after));
  for (std::size_t j = 1; j < lags.size(); ++j) {
    const Index first = std::max<Index>(0, lags[j] - before), count = std::min(lags[j], after) - first;
    if (count <= 0) continue;
    add_outer(later.middleRows(first, count), earlier.middleRows(before + first - lags[j], count),
              products[j]);
  }
  const Index added = std::min(after, reach() - before), carried = std::min(before, reach() - after);
  head.middleRows(before, added) = next_head.topRows(added);
  tail.topRows(carried) = tail.middleRows(before - carried, carried).eval();
  tail.middleRows(carried, after) = next_tail.topRows(after);
  rows += next_rows;
}

void Moments::append(const RawPanel& chunk) {
  if (chunk.rows == 0) return;
  const ColumnStats fresh = column_stats(chunk);

  // Move the shift to the mean whenever the rows have doubled: seldom, and a drifting mean stays near it.
  Vector new_shift = rows == 0 ? fresh.mean : shift, new_unit(series());
  const Vector jump = fresh.mean - new_shift;
  if (!jump.allFinite()) throw NotFinite();
  if (rows > 0 && std::ilogb(rows + chunk.rows) > std::ilogb(rows)) {
    new_shift += (sum.cwiseQuotient(unit) / double(rows + chunk.rows) +
                  jump * (double(chunk.rows) / (rows + chunk.rows)));
  }
  for (Index j = 0; j < series(); ++j) {
    new_unit[j] = unit_for(std::abs(jump[j]) + fresh.deviation[j], unit[j], products[0].map()(j, j) > 0);
  }
  rebase(new_shift, new_unit);

  const Panel x(chunk, shift, unit);
  add_lag_products(x.by_series(), 0, lags, 1.0, products);
  sum += lagfactor::row_sums(x.by_series());
  const Index edge = std::min(chunk.rows, reach());
  join(copy_rows(chunk, 0, edge), copy_rows(chunk, chunk.rows - edge, edge), chunk.rows);
}

void Moments::append(Moments later) {
  if (later.rows == 0) return;
  const ColumnStats theirs = later.stats(), ours = rows > 0 ? stats() : theirs;
  const Vector jump = theirs.mean - ours.mean;
  if (!jump.allFinite()) throw NotFinite();
  const Vector new_shift = ours.mean + jump * (double(later.rows) / (rows + later.rows));
  Vector new_unit(series());
  for (Index j = 0; j < series(); ++j)
    new_unit[j] = unit_for(std::abs(jump[j]) + ours.deviation[j] + theirs.deviation[j], 1, false);
  rebase(new_shift, new_unit);
  later.rebase(new_shift, new_unit);
  for (std::size_t j = 0; j < lags.size(); ++j) products[j].map() += later.products[j].map();
  sum += later.sum;
  join(later.head, later.tail, later.rows);
}

void Moments::drop(const RawPanel& y, Index count) {
  // Every product whose earlier row is dropped: those within the dropped rows, and those across the border.
  const Panel x(y.middle_rows(0, count), shift, unit);
  add_lag_products(x.by_series(), 0, lags, -1.0, products);
  sum -= lagfactor::row_sums(x.by_series());
  const Index before = std::min(count, reach());
  head = copy_rows(y, count, reach());
  const Matrix earlier = -x.middle_rows(count - before, before), later = shifted(head);
  for (std::size_t j = 1; j < lags.size(); ++j) {
    const Index pairs = std::min(lags[j], before);
    add_outer(later.middleRows(lags[j] - pairs, pairs), earlier.bottomRows(pairs), products[j]);
  }
  rows -= count;
}

ColumnStats Moments::stats() const {
  const Eigen::ArrayXd mean = sum / double(rows);
  const Eigen::ArrayXd variance = products[0].map().diagonal().array() / double(rows) - mean.square();
  return {shift.array() + mean / unit.array(), variance.max(0.0).sqrt() / unit.array()};
}

}  // namespace lagfactor
