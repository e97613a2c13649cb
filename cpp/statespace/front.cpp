#include "statespace/front.hpp"

#include <cmath>

#include "linalg/thin.hpp"

namespace lagfactor::statespace {
namespace {

// Dependence fades geometrically, and would end in subnormal numbers, which are very slow.
template <class Values>
void flush_tiny(Values&& values) {
  values = (values.array().abs() < 1e-100).select(0, values);
}

}  // namespace

void Front::eliminate(Index slot, Index width, Index place) {
  Step step{slot, place, matrix(slot, slot), right[slot], matrix.col(slot).head(width)};
  Vector& column = step.column;
  column /= step.pivot;
  column[slot] = 0;
  flush_tiny(column);
  for (Index j = 0; j < width; ++j) {
    if (column[j] != 0) matrix.col(j).head(width) -= (step.pivot * column[j]) * column;
  }
  right.head(width) -= step.right * column;
  matrix.col(slot).head(width).setZero();
  matrix.row(slot).head(width).setZero();
  right[slot] = 0;
  steps_.push_back(std::move(step));
}

double Front::log_determinant() const {
  double sum = 0;
  for (const Step& step : steps_) sum += std::log(std::abs(step.pivot));
  return sum;
}

double Front::quadratic() const {
  double sum = 0;
  for (const Step& step : steps_) sum += step.right * step.right / step.pivot;
  return sum;
}

Vector Front::solution(Index size) const {
  Vector rights(steps());
  for (Index k = 0; k < steps(); ++k) rights[k] = steps_[k].right;
  return substitute_back(rights, size);
}

Vector Front::solve(const Vector& other) const {
  Vector rights(steps()), open = Vector::Zero(right.size());
  for (Index k = 0; k < steps(); ++k) {
    const Step& step = steps_[k];
    rights[k] = open[step.slot] + (step.place < 0 ? 0 : other[step.place]);
    open.head(step.column.size()) -= rights[k] * step.column;
    open[step.slot] = 0;
  }
  return substitute_back(rights, other.size());
}

Vector Front::substitute_back(const Vector& rights, Index size) const {
  Vector out(size), open = Vector::Zero(right.size());
  for (Index k = steps() - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    open[step.slot] = rights[k] / step.pivot - step.column.dot(open.head(step.column.size()));
    if (step.place >= 0) out[step.place] = open[step.slot];
  }
  return out;
}

void Front::reopen(Index number, Matrix& inverse, Matrix& tracked) const {
  // The unknown is -column' (the open ones), plus a term of variance 1 / pivot that is independent of all
  // later unknowns. The column is zero at its own slot, and at the free ones.
  const Step& step = steps_[number];
  const Index width = step.column.size();
  auto among = inverse.col(step.slot).head(width);
  among = -combine(inverse.topLeftCorner(width, width), step.column);
  tracked.col(step.slot) = -combine(tracked.leftCols(width), step.column);
  among[step.slot] = 1 / step.pivot - step.column.dot(among);
  flush_tiny(among);
  for (Index j = 0; j < width; ++j) inverse(step.slot, j) = among[j];
}

}  // namespace lagfactor::statespace
