#include "forecast/series.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/select.hpp"

namespace lagfactor {
namespace {

constexpr Index kSeriesPerTask = 16;
constexpr Index kEnoughValues = 800;  // to describe a series

Vector steps_of(const Vector& values, Index lag = 1) {
  return values.tail(values.size() - lag) - values.head(values.size() - lag);
}

// The deviation of normal values around zero, from their mean size with the largest held back.
double typical_size(const Vector& values) {
  double size = values.cwiseAbs().mean();
  for (int round = 0; round < 3; ++round) size = values.cwiseAbs().cwiseMin(4 * size).mean();
  return 1.2533 * size;
}

double autocorrelation_of(const Vector& centred) {
  const Index pairs = centred.size() - 1;
  return centred.head(pairs).dot(centred.tail(pairs)) / std::max(centred.squaredNorm(), 1e-300);
}

double spread_about_median(Vector values) {
  const double median = quantile_of(values, 0.5);
  return (values.array() - median).abs().mean();
}

}  // namespace

Observed::Observed(const VectorView& series) : rows(series.size()), values(series) {
  if (!std::isnan(values.sum())) {
    rows.setLinSpaced(0, static_cast<double>(series.size() - 1));
    return;
  }
  Index count = 0;
  for (Index t = 0; t < series.size(); ++t) {
    rows[count] = t;
    values[count] = series[t];
    count += !std::isnan(series[t]);
  }
  rows.conservativeResize(count);
  values.conservativeResize(count);
}

void for_each_series(Index count, const std::function<void(Index)>& task) {
  const Index each = std::clamp<Index>(count / 16, 1, kSeriesPerTask);
  parallel_for((count + each - 1) / each, [&](Index part) {
    for (Index j = part * each; j < std::min(count, (part + 1) * each); ++j) task(j);
  });
}

std::vector<Index> evenly_spread(Index count, Index size) {
  std::vector<Index> places(count);
  const Index step = size / count, rest = size % count;
  for (Index i = 1, owed = 0; i < count; ++i) {  // a division for each would cost more than its use
    const bool carry = (owed += rest) >= count;
    owed -= carry * count;
    places[i] = places[i - 1] + step + carry;
  }
  return places;
}

double quantile_of(Eigen::Ref<Vector> values, double share) {
  const double place = share * (values.size() - 1);
  const Index ranks[] = {Index(place), Index(std::ceil(place))};
  select_ranks(values.data(), values.size(), ranks, 2);
  const double beyond = place - ranks[0], below = values[ranks[0]];
  return beyond > 0 ? below + beyond * (values[ranks[1]] - below) : below;
}

std::pair<Matrix, Matrix> scaled_series(const Eigen::Ref<const RowMatrix>& y) {
  Matrix w(y.rows(), y.cols()), ranges(y.cols(), 3);
  constexpr Index kWide = 64, kHigh = 8;  // long runs to read, and whole cache lines to write
  parallel_for((y.cols() + kWide - 1) / kWide, [&](Index part) {
    const Index first = part * kWide, last = std::min(y.cols(), first + kWide);
    Eigen::ArrayXd lowest = Eigen::ArrayXd::Constant(last - first, INFINITY), highest = -lowest;
    for (Index top = 0; top < y.rows(); top += kHigh) {
      const Index bottom = std::min(top + kHigh, y.rows());
      for (Index t = top; t < bottom; ++t) {
        const double* row = y.row(t).data() + first;
        for (Index s = 0; s < last - first; ++s) {  // a NaN passes neither test
          lowest[s] = row[s] < lowest[s] ? row[s] : lowest[s];
          highest[s] = row[s] > highest[s] ? row[s] : highest[s];
        }
      }
      for (Index j = first; j < last; ++j) {
        for (Index t = top; t < bottom; ++t) w(t, j) = y(t, j);
      }
    }
    for (Index j = first; j < last; ++j) {
      const double low = lowest[j - first], high = highest[j - first];
      const double size = std::max({-low, high, 0.0}), divisor = size > 0 ? size : 1;
      w.col(j) /= divisor;
      ranges.row(j) << size, low / divisor, high / divisor;
    }
  });
  return {std::move(w), std::move(ranges)};
}

Matrix describe_changes(const MatrixView& w) {
  Matrix out = Matrix::Zero(w.cols(), 3);
  for_each_series(w.cols(), [&](Index j) {
    const auto latest = w.col(j).tail(std::min(w.rows(), kEnoughValues));
    const Observed seen(latest.hasNaN() ? VectorView(w.col(j)) : VectorView(latest));
    if (seen.values.size() < 3) return;
    const Vector changes = steps_of(seen.values), spans = steps_of(seen.rows);
    const double span = spans.sum();
    double drift = changes.sum() / span;
    double step = 0;
    for (int round = 0; round < 2; ++round) {
      const Vector left = changes - drift * spans;
      step = typical_size(left);
      drift += left.cwiseMax(-4 * step).cwiseMin(4 * step).sum() / span;
    }
    const Index lag = std::clamp<Index>(seen.values.size() / 8, 1, 12);
    const double wander = typical_size(steps_of(seen.values - drift * seen.rows, lag));
    const double power = lag > 1 ? std::log((wander + 1e-14) / (step + 1e-14)) / std::log(lag) : 0.5;
    out.row(j) << drift, wander / std::sqrt(2.0), power;
  });
  return out;
}

Vector log_advantage(const MatrixView& levels, const MatrixView& logs, const MatrixView& jacobian) {
  Vector out = Vector::Zero(logs.cols());
  for_each_series(logs.cols(), [&](Index j) {
    const Observed seen(logs.col(j));
    if (seen.values.size() < 6) return;
    const Vector growth = steps_of(seen.values);
    Vector plain = growth, logged = growth;
    const double usual = quantile_of(plain, 0.5), bound = 6 * spread_about_median(growth) + 1e-12;
    double stretch = 0;
    Index count = 0;
    for (Index i = 0; i < growth.size(); ++i) {
      if (std::abs(growth[i] - usual) > bound) continue;
      const Index from = seen.rows[i], to = seen.rows[i + 1];
      plain[count] = levels(to, j) - levels(from, j);
      logged[count++] = growth[i];
      stretch += (jacobian(from, j) + jacobian(to, j)) / 2;
    }
    if (count == 0) return;
    const double spread = spread_about_median(plain.head(count));
    if (spread < 1e-14) return;  // steps or a straight line, which logs cannot improve on
    const double ratio = spread / (spread_about_median(logged.head(count)) + 1e-14);
    out[j] = count * std::log(ratio) - stretch;
  });
  return out;
}

Matrix describe_values(const MatrixView& w) {
  Matrix out = Matrix::Zero(w.cols(), 4);
  for_each_series(w.cols(), [&](Index j) {
    Vector values = Observed(w.col(j)).values;
    if (values.size() == 0) return;
    out(j, 3) = autocorrelation_of(values.array() - values.mean());
    const Index used = std::min(values.size(), kEnoughValues);
    const std::vector<Index> places = evenly_spread(used, values.size());
    for (Index i = 0; i < used; ++i) values[i] = values[places[i]];
    for (const Index k : {1, 0, 2}) out(j, k) = quantile_of(values.head(used), 0.25 * (k + 1));
  });
  return out;
}

Matrix block_means(const MatrixView& w, Index size, const VectorView& low, const VectorView& high) {
  Matrix out(w.rows() / size, w.cols());
  for_each_series(w.cols(), [&](Index j) {
    const bool whole = !std::isnan(w.col(j).sum());
    for (Index block = 0; block < out.rows(); ++block) {
      const auto values = w.col(j).segment(w.rows() % size + block * size, size);
      if (whole) {
        out(block, j) = values.cwiseMax(low[j]).cwiseMin(high[j]).mean();
        continue;
      }
      double sum = 0, count = 0;
      for (const double value : values) {
        if (!std::isnan(value)) sum += std::min(std::max(value, low[j]), high[j]), ++count;
      }
      out(block, j) = count > 0 ? sum / count : NAN;
    }
  });
  return out;
}

Matrix standardize_series(Eigen::Ref<Matrix> w, const VectorView& low, const VectorView& high, double floor) {
  Matrix out(w.cols(), 4);
  for_each_series(w.cols(), [&](Index j) {
    const double least = low[j], most = high[j];
    for (double& value : w.col(j)) value = value < least ? least : value > most ? most : value;
    Vector values = Observed(w.col(j)).values;
    const double count = values.size();
    if (count == 0) values = Vector::Zero(1);
    const double mean = values.mean();
    values.array() -= mean;
    const double scale = std::max(std::sqrt(values.squaredNorm() / values.size()), floor);
    w.col(j) = (w.col(j).array() - mean) * (scale > floor ? 1 / scale : 0);
    out.row(j) << mean, scale, values.cwiseAbs().maxCoeff() / scale, count;
  });
  return out;
}

}  // namespace lagfactor
