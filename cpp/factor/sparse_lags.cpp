#include "factor/sparse_lags.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/dispatch.hpp"

namespace lagfactor {
namespace {

constexpr Index kSparseRows = 192, kSparseCols = 128, kSparseLd = kSparseRows + 8;  // of a tile
constexpr Index kSparseDepth = 256;
constexpr Index kEntryBytes = sizeof(double) + sizeof(std::uint16_t);
constexpr Index kExpandedShare = 8;  // with over one entry in so many, the dense kernel is quicker

void pack_whole(const Operand& x, double* packed, Index stride) {
  constexpr Index kSide = 64, kLd = kSide + 8;
  const TypedKernels<double>& kernel = kernels().f64;
  const Index down = (x.rows - 1) / kSide + 1;
  parallel_for(down * ((x.depth - 1) / kSide + 1), [&](Index task) {
    alignas(64) double tile[kSide * kLd];
    const Index i = task % down * kSide, height = std::min(kSide, x.rows - i);
    const Index k = task / down * kSide, width = std::min(kSide, x.depth - k);
    if (height % kBlock) std::fill_n(tile, kSide * kLd, 0.0);
    x.read(i, height, k, width, tile, kLd);
    kernel.pack(x.layout(tile, kLd), round_up(height, kBlock), width,
                packed + i / kernel.lanes * stride + k * kernel.lanes, stride);
  });
}

}  // namespace

struct SparseLags::Scratch {
  Buffer<double> dense{kSparseLd * kSparseCols}, values{kSparseRows * kSparseCols + 1};
  Buffer<std::uint16_t> places{kSparseRows * kSparseCols + 1};
};

SparseLags::SparseLags(std::shared_ptr<Source> from, Lags wanted, double cut, double budget)
    : source(std::move(from)),
      lags(std::move(wanted)),
      cut_(cut),
      stride_((source->rows() | 1) * kernels().f64.lanes),
      packed_(round_up(source->cols(), kBlock) * (source->rows() | 1)),
      kept_(((source->cols() - 1) / kSparseCols + 1) * lags.size()),
      entries_(kept_.size()),
      room_(static_cast<std::int64_t>(budget)) {
  if (!source->panel()) throw std::invalid_argument("moments do not keep the rows");
  if (source->rows() <= lags.back()) throw std::invalid_argument("the panel is shorter than its lags");
  pack_whole(source->panel()->by_series(), packed_.data(), stride_);
}

double SparseLags::density() const {
  return std::accumulate(entries_.begin(), entries_.end(), 0.0) / std::pow(source->cols(), 2) / lags.size();
}

SparseLags::Strip SparseLags::form(Index task, Scratch& scratch) {
  const Index lag = lags[task % lags.size()], left = task / lags.size() * kSparseCols;
  const TypedKernels<double>& kernel = kernels().f64;
  const Index p = source->cols(), depth = source->rows() - lag, width = std::min(kSparseCols, p - left);
  const auto packed = [&](Index series, Index t) {
    return Packed<double>{packed_.data() + series / kernel.lanes * stride_ + t * kernel.lanes, stride_};
  };
  double *dense = scratch.dense.data(), *values = scratch.values.data();
  std::uint16_t* places = scratch.places.data();
  const Index chunks = (depth - 1) / kSparseDepth + 1;
  const double cut = cut_;
  Strip strip;
  entries_[task] = 0;
  for (Index top = 0; top < p; top += kSparseRows) {
    const Index height = std::min(kSparseRows, p - top);
    std::fill_n(dense, kSparseLd * kSparseCols, 0.0);
    for (Index chunk = 0; chunk < chunks; ++chunk) {
      check_interrupt();
      const Index t = depth * chunk / chunks;
      kernel.packed_product(packed(top, t + lag), packed(left, t), depth * (chunk + 1) / chunks - t,
                            {0, round_up(height, kBlock), 0, round_up(width, kBlock), false}, 1.0, dense,
                            kSparseLd);
    }
    Index count = 0;
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < height; ++i) {  // without a branch, which could not be predicted
        const double value = dense[i + j * kSparseLd];
        values[count] = value;
        places[count] = static_cast<std::uint16_t>(i + 256 * j);
        count += std::abs(value) >= cut;
      }
    }
    strip.push_back({{places, places + count}, {values, values + count}});
    entries_[task] += count;
  }
  return strip;
}

// Adds the strip times some vectors, or its transpose times them. They start at columns `from` and `to`.
void SparseLags::multiply(const Strip& strip, Index left, bool transposed, const Block& in, Index from,
                          Block& out, Index to, Scratch& scratch) const {
  using Eight = Eigen::Array<double, 8, 1>;
  const Index p = source->cols(), width = std::min(kSparseCols, p - left), ld = in.ld();
  for (Index top = 0; top < p; top += kSparseRows) {
    const auto& [places, values] = strip[top / kSparseRows];
    const Index height = std::min(kSparseRows, p - top), count = values.size();
    const double* x = in.column(from + (transposed ? top : 0));
    double* y = out.column(to + (transposed ? 0 : top));
    if (count * kExpandedShare > height * width) {
      double* dense = scratch.dense.data();
      std::fill_n(dense, kSparseLd * width, 0.0);
      for (Index e = 0; e < count; ++e) dense[places[e] % 256 + places[e] / 256 * kSparseLd] = values[e];
      transposed ? kernels().f64.thin_product(ld, width, height, x, ld, {dense, 1, kSparseLd}, y, ld)
                 : kernels().f64.thin_product(ld, height, width, x, ld, {dense, kSparseLd, 1}, y, ld);
      continue;
    }
    for (Index e = 0; e < count; ++e) {
      const Index i = places[e] % 256, j = places[e] / 256;
      const double value = values[e], *term = x + (transposed ? i : j) * ld;
      double* sum = y + (transposed ? j : i) * ld;
      for (Index lane = 0; lane < ld; lane += 8) Eight::Map(sum + lane) += value * Eight::Map(term + lane);
    }
  }
}

// Each thread adds up its own strips, so the sum does not depend on their timing.
Matrix SparseLags::sum_over_strips(Index rows, Index cols, const Visit& visit) {
  const Index tasks = kept_.size(), count = lags.size(), parts = std::min<Index>(team_size(), tasks);
  std::vector<Matrix> sums(parts);
  parallel_for(parts, [&](Index part) {
    Scratch scratch;
    Block sum(rows, cols);
    for (Index task = part; task < tasks; task += parts) {
      check_interrupt();
      const Index left = task / count * kSparseCols;
      std::optional<Strip>& strip = kept_[task];
      bool stays = true;
      if (!strip) {
        strip = form(task, scratch);
        stays = (room_ -= entries_[task] * kEntryBytes + strip->size() * sizeof(SparseTile)) >= 0;
      }
      visit(*strip, task % count, left, scratch, sum);
      if (!stays) strip.reset();
    }
    sums[part] = sum.map().transpose();
  });
  for (Index part = 1; part < parts; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

Matrix SparseLags::times(const MatrixView& v) {
  const Index p = source->cols(), count = lags.size();
  const Block block(v.transpose());
  const Matrix stacked =
      sum_over_strips(v.cols(), count * p,
                      [&](const Strip& strip, Index lag_number, Index left, Scratch& scratch, Block& sum) {
                        multiply(strip, left, false, block, left, sum, lag_number * p, scratch);
                      });
  Matrix out(p, count * v.cols());
  for (Index j = 0; j < count; ++j) out.middleCols(j * v.cols(), v.cols()) = stacked.middleRows(j * p, p);
  return out;
}

// T T' is the sum over the strips S of S S', so one pass serves both products.
Matrix SparseLags::square_times(const MatrixView& v) {
  const Block block(v.transpose());
  return sum_over_strips(v.cols(), v.rows(),
                         [&](const Strip& strip, Index, Index left, Scratch& scratch, Block& sum) {
                           Block middle(v.cols(), kSparseCols);
                           multiply(strip, left, true, block, 0, middle, 0, scratch);
                           multiply(strip, left, false, middle, 0, sum, 0, scratch);
                         });
}

Square SparseLags::square_sum() {
  const Index p = source->cols(), count = lags.size();
  std::vector<Square> sum;
  sum.push_back(Square::square(p));
  for (Index first = 0, tasks = kept_.size(); first < tasks; first += 2 * team_size()) {
    const Index batch = std::min<Index>(2 * team_size(), tasks - first);
    std::vector<Index> starts{0};
    for (Index task = first; task < first + batch; ++task)
      starts.push_back(starts.back() + std::min(kSparseCols, p - task / count * kSparseCols));
    Matrix strips = Matrix::Zero(p, starts.back());
    parallel_for(batch, [&](Index i) {
      Scratch scratch;
      Index top = 0;
      for (const SparseTile& tile : form(first + i, scratch)) {
        for (std::size_t e = 0; e < tile.values.size(); ++e)
          strips(top + tile.places[e] % 256, starts[i] + tile.places[e] / 256) = tile.values[e];
        top += kSparseRows;
      }
    });
    add_lag_products<double>(as_operand(strips), 0, {0}, 1, sum);
  }
  return std::move(sum[0]);
}

}  // namespace lagfactor
