// What the forecaster measures in each series before it chooses how to model it. Panels here hold one
// series a column, with NaN in the gaps, and results one series a row.
#pragma once

#include <vector>

#include "linalg/operand.hpp"

namespace lagfactor {

using VectorView = Eigen::Ref<const Vector>;

// The values of a series that are not gaps, and their rows.
struct Observed {
  explicit Observed(const VectorView& series);
  Vector rows, values;
};

// Calls task(j) for each of count series, a few to a thread at a time.
void for_each_series(Index count, const std::function<void(Index)>& task);

// The places i size / count, for i below count.
std::vector<Index> evenly_spread(Index count, Index size);

// Reorders the values, and interpolates as NumPy does.
double quantile_of(Eigen::Ref<Vector> values, double share);

// Each series over its largest size, and for each: that size, and its least and greatest value after.
std::pair<Matrix, Matrix> scaled_series(const Eigen::Ref<const RowMatrix>& y);

// For each series: its usual change in a row; the deviation of its level within a dozen rows; and the
// power of time by which its changes grow, which is 0 for noise and 1/2 for a random walk. A few wild changes
// move none of them.
Matrix describe_changes(const MatrixView& w);

// By how much the Laplace log likelihood of the changes of `logs` exceeds that of the changes of `levels`.
// `jacobian` holds the log of each value. Rows where the log jumps count for neither.
Vector log_advantage(const MatrixView& levels, const MatrixView& logs, const MatrixView& jacobian);

// For each series: the three quartiles and the first autocorrelation.
Matrix describe_values(const MatrixView& w);

// The means of the last rows / size blocks of rows, after clipping. One block a row; NaN if it is empty.
Matrix block_means(const MatrixView& w, Index size, const VectorView& low, const VectorView& high);

// Clips each series, centres it and divides it by its deviation, or by floor if that is larger, in place.
// Returns the mean, the divisor, the largest size that results, and the number of values.
Matrix standardize_series(Eigen::Ref<Matrix> w, const VectorView& low, const VectorView& high, double floor);

}  // namespace lagfactor
