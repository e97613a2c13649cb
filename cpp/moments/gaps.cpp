#include "moments/gaps.hpp"

#include <cmath>

#include "linalg/sketch.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"
#include "moments/panel_source.hpp"

namespace lagfactor {
namespace {

constexpr Index kSketchedSide = 200;  // below this a Gram matrix costs no more than a few passes

// Calls visit(begin, end) on stretches that cover 0..size.
template <class Visit>
void for_stretches(Index size, Index length, Visit visit) {
  parallel_for((size + length - 1) / length,
               [&](Index i) { visit(i * length, std::min(size, (i + 1) * length)); });
}

// E[x | the cells seen in each row], one row a column. z reads zero in the gaps.
Matrix expected_factors(const Gappy& pattern, const Panel& z, const Matrix& loadings, const Vector& noise) {
  const Index rank = loadings.cols(), p = z.cols();
  if (rank == 0) return Matrix(0, z.rows());
  const Matrix scaled = (noise.cwiseSqrt().cwiseInverse().asDiagonal() * loadings).transpose();
  const Matrix weighted = noise.cwiseInverse().asDiagonal() * loadings,
               identity = Matrix::Identity(rank, rank);
  const Matrix full = identity + inner(loadings, weighted);
  Matrix factors = z.scores(weighted).transpose();
  for_stretches(z.rows(), 64, [&](Index begin, Index end) {
    Matrix precision, white;
    for (Index t = begin; t < end; ++t) {
      const Index *gap = pattern.series.data() + pattern.starts[t],
                  *last = pattern.series.data() + pattern.starts[t + 1];
      // Rows often have the gaps of the row before. Otherwise, sum over the gaps or the rest: whichever are
      // fewer.
      if (t == begin || !std::equal(gap, last, pattern.series.data() + pattern.starts[t - 1], gap)) {
        const bool few = 2 * (last - gap) < p;
        precision = few ? full : identity;
        const auto add = [&](Index j, double sign) {
          for (Index a = 0; a < rank; ++a)
            precision.col(a).head(a + 1) += sign * scaled(a, j) * scaled.col(j).head(a + 1);
        };
        for (; few && gap != last; ++gap) add(*gap, -1);
        for (Index j = 0; !few && j < p; ++j) gap != last && *gap == j ? void(++gap) : add(j, 1);
        white = whitener(precision);
      }
      const Matrix half = inner(white, factors.col(t));
      factors.col(t) = combine(white, half);
    }
  });
  return factors;
}

}  // namespace

Gappy::Gappy(const RawPanel& y) : values(y.rows, y.cols), starts(y.rows + 1) {
  for_stretches(y.rows, 32, [&](Index begin, Index end) {
    for (Index left = 0; left < y.cols; left += 256) {
      for (Index t = begin; t < end; ++t) {
        for (Index j = left; j < std::min(y.cols, left + 256); ++j) {
          const double value = values(t, j) = y.at(t, j);
          if (std::isinf(value)) throw NotFinite();
          starts[t + 1] += std::isnan(value);
        }
      }
    }
  });
  for (Index t = 0; t < y.rows; ++t) starts[t + 1] += starts[t];
  series.resize(starts.back());
  for_stretches(y.rows, 32, [&](Index begin, Index end) {
    for (Index t = begin; t < end; ++t) {
      for (Index j = 0, gap = starts[t]; gap < starts[t + 1]; ++j) {
        series[gap] = j;
        gap += std::isnan(values(t, j));
      }
    }
  });
}

GapRounds::GapRounds(const RawPanel& y) : seen(Vector::Constant(y.cols, y.rows)), z_(y) {
  // With the gaps at an observed value the plain statistics are safe, and those of the rest follow from them.
  Vector first = Vector::Zero(y.cols);
  for (Index j = 0, t; j < y.cols; ++j) {
    for (t = 0; t < y.rows && std::isnan(z_.values(t, j));) ++t;
    if (t < y.rows) first[j] = z_.values(t, j);
  }
  z_.for_each_gap([&](Index, Index t, Index j) {
    z_.values(t, j) = first[j];
    --seen[j];
  });
  mean =
      first + (column_stats(RawPanel::of(z_.values)).mean - first).cwiseQuotient(seen.cwiseMax(1) / y.rows);
  z_.for_each_gap([&](Index, Index t, Index j) { z_.values(t, j) = mean[j]; });
  scale =
      column_stats(RawPanel::of(z_.values)).deviation.cwiseQuotient((seen.cwiseMax(1) / y.rows).cwiseSqrt());
  const Vector weight = (scale.array() > 0).select(scale.cwiseInverse(), 0);
  for_stretches(y.rows, 32, [&](Index begin, Index end) {
    for (Index t = begin; t < end; ++t)
      z_.values.row(t) = (z_.values.row(t) - mean.transpose()).cwiseProduct(weight.transpose());
  });
}

std::pair<Vector, double> GapRounds::survey(const Vector& filled, Index count, Index resolved) {
  if (filled.size() != gaps()) throw std::invalid_argument("there are other gaps");
  const Index n = z_.values.rows(), p = z_.values.cols();
  z_.for_each_gap([&](Index gap, Index t, Index j) { z_.values(t, j) = filled[gap]; });
  ColumnStats stats = column_stats(RawPanel::of(z_.values));
  centre = stats.mean;
  squares_ = double(n) * stats.deviation.cwiseAbs2();

  if (std::min(n, p) < std::max(kSketchedSide, 8 * count)) {
    const Scaling scaling(std::move(stats), false);
    const auto source = panel_source(RawPanel::of(z_.values), scaling);
    components_.values = source->eigenvalues(count) / (scaling.unit * scaling.unit);
    if (const Index found = components_.values.size())
      components_.vectors = source->principal_directions(found).vectors;
  } else {  // from the last round's components
    Sketch sketch(p, count, 1e-14 * squares_.sum(), {0, resolved, 2e-3}, components_.vectors);
    for (const Panel z = centred(); !sketch.absorb(gram_times(z.by_series(), sketch.block()));) continue;
    components_ = {sketch.pairs().values, sketch.improved_vectors()};
  }
  return {components_.values.head(std::min(count, components_.values.size())) / n, squares_.sum() / n};
}

Vector GapRounds::expect(Index rank) {
  if (rank < 0 || rank > components_.values.size()) throw std::invalid_argument("there are fewer components");
  const Index n = z_.values.rows(), p = z_.values.cols();
  loadings = Matrix(p, rank);
  noise = Vector::Ones(p);
  if (rank > 0) {
    // What the projection leaves of each series: over all its rows, less those of its gaps.
    const Matrix vectors = components_.vectors.leftCols(rank), across = vectors.transpose();
    const Panel z = centred();
    const Matrix scores = z.scores(vectors), by_row = scores.transpose();
    const Matrix excess = combine(vectors, inner(scores, scores)) - 2 * times(z.by_series(), scores);
    noise = squares_;
    for (Index k = 0; k < rank; ++k) {
      noise += excess.col(k).cwiseProduct(vectors.col(k));
      loadings.col(k) = vectors.col(k) * std::sqrt(components_.values[k] / n);
    }
    z_.for_each_gap([&](Index, Index t, Index j) {
      noise[j] -= std::pow(z_.values(t, j) - centre[j] - across.col(j).dot(by_row.col(t)), 2);
    });
    noise = noise.cwiseMax(0).cwiseQuotient(seen);
    // Without the floor, one closely fitted series would decide the factors alone.
    noise.array() += 0.2 * noise.mean() + 1e-10;
  }
  z_.for_each_gap([&](Index, Index t, Index j) { z_.values(t, j) = centre[j]; });
  factors_ = expected_factors(z_, centred(), loadings, noise);
  const Matrix across = loadings.transpose();
  Vector expected(gaps());
  z_.for_each_gap(
      [&](Index gap, Index t, Index j) { expected[gap] = centre[j] + across.col(j).dot(factors_.col(t)); });
  return expected;
}

Vector GapRounds::persistence() const {
  const Index n = z_.values.rows(), p = z_.values.cols(), parts = team_size();
  if (factors_.cols() != n) throw std::invalid_argument("no round has been taken");
  Matrix products = Matrix::Zero(p, parts), power = products;
  parallel_for(parts, [&](Index part) {
    Vector earlier;
    const Index first = std::max<Index>(0, n * part / parts - 1);
    for (Index t = first; t < n * (part + 1) / parts; ++t) {
      Vector later = z_.values.row(t).transpose() - centre - combine(loadings, factors_.col(t));
      for (Index gap = z_.starts[t]; gap < z_.starts[t + 1]; ++gap) later[z_.series[gap]] = NAN;
      for (Index j = 0; j < p && t > first; ++j) {
        const double product = later[j] * earlier[j],
                     mean_square = (later[j] * later[j] + earlier[j] * earlier[j]) / 2;
        products(j, part) += product == product ? product : 0;
        power(j, part) += product == product ? mean_square : 0;
      }
      earlier.swap(later);
    }
  });
  return products.rowwise().sum().cwiseQuotient(power.rowwise().sum() +
                                                5 * noise);  // shrunk if pairs are few
}

RowMatrix fill_gaps(const RawPanel& y, const Vector& mean, const Vector& scale, const Matrix& loadings,
                    const Vector& noise, const Vector& persistence) {
  Gappy out(y);
  const Vector weight = (scale.array() > 0).select(scale.cwiseInverse(), 1);
  out.for_each_gap([&](Index, Index t, Index j) { out.values(t, j) = mean[j]; });
  RawPanel known = RawPanel::of(out.values);
  known.low = y.low;
  known.high = y.high;
  const Matrix factors = expected_factors(out, {known, mean, weight}, loadings, noise),
               across = loadings.transpose();
  const auto common = [&](Index t, Index j) { return across.col(j).dot(factors.col(t)); };
  const auto residual = [&](Index t, Index j) {
    const double value = y.low ? std::clamp(y.at(t, j), y.low[j], y.high[j]) : y.at(t, j);
    return (value - mean[j]) * weight[j] - common(t, j);
  };

  // The mean of an AR(1) in a run of gaps, given the values seen on either side.
  std::vector<Index> before(y.cols), after(y.cols, -1);
  out.for_each_gap([&](Index, Index t, Index j) {
    if (t > after[j]) {
      before[j] = t - 1;
      for (after[j] = t + 1; after[j] < y.rows && std::isnan(y.at(after[j], j));) ++after[j];
    }
    const auto decay = [&](Index steps) {
      return steps == 1 ? persistence[j] : std::pow(persistence[j], steps);
    };
    const double a = before[j] >= 0 ? decay(t - before[j]) : 0,
                 b = after[j] < y.rows ? decay(after[j] - t) : 0;
    const double bridge = (a != 0 ? a * (1 - b * b) * residual(before[j], j) : 0) +
                          (b != 0 ? b * (1 - a * a) * residual(after[j], j) : 0);
    out.values(t, j) = mean[j] + scale[j] * (common(t, j) + bridge / (1 - a * a * b * b));
  });
  return std::move(out.values);
}

}  // namespace lagfactor
