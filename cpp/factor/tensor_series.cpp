#include "factor/tensor_series.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/dispatch.hpp"

namespace lagfactor {
namespace {

constexpr Index kWidestVector = 8;

Index pieces_of(Index total, Index step) { return (total + step - 1) / step; }

Index product_from(const std::vector<Index>& sizes, Index first) {
  return std::accumulate(sizes.begin() + first, sizes.end(), Index{1}, std::multiplies<>());
}

// The rows of block become pieces of runs that are `step` apart. They are too many for the processor to see
// where each goes on, so it is told.
void gather(const double* runs, Index step, Index depth, Square& block) {
  for (Index i = 0, ld = block.ld(); i < block.rows(); ++i) {
    const double* from = runs + i * step;
    double* to = block.data() + i;
    for (Index k = 0; k < depth; k += kWidestVector) {
      __builtin_prefetch(from + k + depth, 0, 2);
      for (Index lane = 0; lane < kWidestVector; ++lane) to[(k + lane) * ld] = from[k + lane];
    }
  }
}

}  // namespace

TensorSeries::TensorSeries(std::vector<Index> sizes, Index length, Index reach)
    : sizes_(std::move(sizes)),
      cells_(product_from(sizes_, 0)),
      length_(length),
      reach_(reach),
      ld_(round_up(length + reach, kWidestVector)),
      data_(cells_ * ld_ + reach) {
  std::fill_n(cell(cells_), reach, 0.0);  // a lagged read of the last cell ends here
}

TensorSeries::TensorSeries(const Panel& panel, std::vector<Index> sizes, Index reach)
    : TensorSeries(std::move(sizes), panel.rows(), reach) {
  if (sizes_.empty() || panel.cols() != cells_) throw std::invalid_argument("the shapes do not match");
  constexpr Index kCells = 128, kTimes = 32;
  const Operand source = panel.by_series();
  parallel_for(pieces_of(cells_, kCells), [&](Index task) {
    const Index j = task * kCells, width = std::min(kCells, cells_ - j);
    if (source.along_depth) source.read(j, width, 0, length_, cell(j), ld_);
    for (Index t = 0; t < length_ && !source.along_depth; t += kTimes) {
      alignas(64) double tile[(kCells + 8) * kTimes];
      const Index times = std::min(kTimes, length_ - t);
      source.read(j, width, t, times, tile, kCells + 8);
      values().block(t, j, times, width) =
          Tile(tile, width, times, Eigen::OuterStride<>(kCells + 8)).transpose();
    }
    for (Index k = j; k < j + width; ++k) std::fill(cell(k) + length_, cell(k + 1), 0.0);
  });
}

double TensorSeries::energy() const { return Vector::Map(cell(0), cells_ * ld_).squaredNorm(); }

Index TensorSeries::cells_after(Index mode) const { return product_from(sizes_, mode + 1); }

void TensorSeries::check_lag(Index lag) const {
  if (lag < 0 || lag > reach_ || lag >= length_) throw std::invalid_argument("the lag is out of reach");
}

RawPanel TensorSeries::fibre(Index mode, Index i) const {
  const Index width = size(mode), after = cells_after(mode);
  return {cell(i / after * width * after + i % after), false, length_, width, 1, after * ld_};
}

TensorSeries TensorSeries::projected(Index mode, const MatrixView& a) const {
  const Index width = size(mode), rank = a.cols();
  if (a.rows() != width || rank == 0) throw std::invalid_argument("the shapes do not match");
  std::vector<Index> sizes = sizes_;
  sizes[mode] = rank;
  TensorSeries out(std::move(sizes), length_, reach_);

  // The series is a stack of run x width matrices. A few of their columns at a time make few streams.
  constexpr Index kRows = 1536, kColumns = 12;
  const Index run = cells_after(mode) * ld_, pieces = pieces_of(run, kRows);
  parallel_for(cells_ * ld_ / (run * width) * pieces, [&](Index task) {
    const Index slab = task / pieces, top = task % pieces * kRows, rows = std::min(kRows, run - top);
    double* sum = out.cell(0) + slab * rank * run + top;
    for (Index j = 0; j < rank; ++j) std::fill_n(sum + j * run, rows, 0.0);
    for (Index k = 0; k < width; k += kColumns) {
      kernels().f64.thin_product(rows, rank, std::min(kColumns, width - k),
                                 cell(0) + (slab * width + k) * run + top, run,
                                 {a.data() + k, 1, a.outerStride()}, sum, run);
    }
  });
  return out;
}

void TensorSeries::mix(const Square& weights, Index lag, bool lower, TensorSeries& out) const {
  constexpr Index kCells = 96, kTimes = 96;
  const Index pairs = length_ - lag, kept = lower ? pairs : out.length_, rows = round_up(kept, kWidestVector);
  parallel_for(pieces_of(cells_, kCells), [&](Index task) {
    const Index j = task * kCells, width = std::min(kCells, cells_ - j);
    std::fill(out.cell(j), out.cell(j + width), 0.0);
    for (Index t = 0; t < pairs; t += kTimes) {
      const Index top = lower ? t : 0;
      kernels().f64.thin_product(rows - top, width, std::min(kTimes, pairs - t), weights.column(t) + top,
                                 weights.ld(), {cell(j) + lag + t, 1, ld_}, out.cell(j) + top, out.ld_);
    }
    for (Index k = j; k < j + width; ++k) std::fill(out.cell(k) + kept, out.cell(k) + rows, 0.0);
  });
}

TensorSeries TensorSeries::mixed(const MatrixView& weights, Index lag) const {
  check_lag(lag);
  if (weights.cols() != length_ - lag || weights.rows() == 0)
    throw std::invalid_argument("the shapes do not match");
  TensorSeries out(sizes_, weights.rows(), 0);
  mix(Square(weights), lag, false, out);
  return out;
}

TensorSeries TensorSeries::mixed_lower(const Square& weights, Index lag) const {
  check_lag(lag);
  TensorSeries out(sizes_, length_, reach_);
  mix(weights, lag, true, out);
  return out;
}

std::vector<Matrix> TensorSeries::fibre_products(Index mode, const TensorSeries& x, const Lags& lags) const {
  for (Index lag : lags) check_lag(lag);
  constexpr Index kDepth = 128;
  const Index width = size(mode), run = cells_after(mode) * ld_, pieces = pieces_of(run, kDepth);
  const Index tasks = cells_ * ld_ / (run * width) * pieces;
  // Each part has its own sums, so a mode that is large beside the series gets few.
  const Index parts = std::clamp<Index>(cells_ * ld_ / (width * width), 1, team_size());
  std::vector<std::vector<Square>> sums(parts);
  parallel_for(parts, [&](Index part) {
    sums[part] = std::vector<Square>(lags.size(), Square(width, width));
    Square block(width, kDepth);
    for (Index task = tasks * part / parts; task < tasks * (part + 1) / parts; ++task) {
      if (task % 64 == 0) check_interrupt();
      const Index top = task % pieces * kDepth, depth = std::min(kDepth, run - top);
      const Index start = task / pieces * width * run + top;
      gather(x.cell(0) + start, run, depth, block);
      for (std::size_t j = 0; j < lags.size(); ++j) {
        kernels().f64.thin_product(block.ld(), width, depth, block.data(), block.ld(),
                                   {cell(0) + start + lags[j], 1, run}, sums[part][j].data(), block.ld());
      }
    }
  });
  std::vector<Matrix> products;
  for (std::size_t j = 0; j < lags.size(); ++j) {
    products.push_back(sums[0][j].map());
    for (Index part = 1; part < parts; ++part) products[j] += sums[part][j].map();
  }
  return products;
}

}  // namespace lagfactor
