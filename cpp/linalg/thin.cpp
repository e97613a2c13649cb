#include "linalg/thin.hpp"

#include <algorithm>
#include <optional>

#include "linalg/dispatch.hpp"

namespace lagfactor {
namespace {

using Thin = Padded<double>;

template <class T>
Strided<T> transposed(Strided<T> x) {
  return {x.data, x.col_step, x.row_step};
}

// out[:, to : to + n] += block[:, from : from + depth] b.
template <class T>
void add_product(const Padded<T>& block, Index from, Index depth, Strided<T> b, Padded<T>& out, Index to,
                 Index n) {
  const TypedKernels<T>& kernel = kernels_for<T>();
  kernel.thin_product(round_up(block.rows(), kernel.lanes), n, depth, block.column(from), block.ld(), b,
                      out.column(to), out.ld());
}

// The same for a tile of an operand. Memory is slower than this arithmetic, so the two are made to overlap.
void add_product(const Thin& block, Index from, Index depth, Strided<double> b, Thin& out, Index to, Index n,
                 Whereabouts next) {
  if (!next.row_step) return add_product(block, from, depth, b, out, to, n);
  kernels().fetching_product(round_up(block.rows(), kernels().f64.lanes), n, depth, block.column(from),
                             block.ld(), b, out.column(to), out.ld(), next);
}

// Columns [begin, end) of an operand, read into the cache with those from `origin` on before them.
struct Slab {
  Strided<double> values;  // starts at column origin
  Index origin, begin, end;
  Strided<double> from(Index k) const {
    return {values.data + (k - origin) * values.col_step, values.row_step, values.col_step};
  }
};

Index slab_width(const Operand& x, Index context) {
  return std::max(std::clamp<Index>(round_up(50'000 / x.rows, 8), 32, 256), round_up(context, 8));
}

// How many stretches a long pass is cut into: several a thread, so that one that is held up delays little.
Index stretches(Index most, Index cells) {
  const Index threads = team_size();
  return std::clamp<Index>(most, 1, threads > 1 && cells > 500'000 * threads ? 4 * threads : threads);
}

// Each stretch of columns has its own sum, to which visit(slab, scores, sum) adds.
template <class Visit>
Matrix sum_over_slabs(const Operand& x, Index context, Index rows, Index cols, Visit visit) {
  const Index width = slab_width(x, context), slabs = (x.depth + width - 1) / width;
  const Index parts = stretches(slabs, 200 * rows * cols < x.rows * x.depth ? x.rows * x.depth : 0);
  const Index run = x.along_depth ? width + context : x.rows, ld = round_up(run, 8) | 8;
  std::vector<Matrix> sums(parts);
  parallel_for(parts, [&](Index part) {
    const Buffer<double> buffer(ld * (x.along_depth ? x.rows : width + context));
    Thin sum(rows, cols), scores(rows, width + context);
    const Index stop = x.depth * (part + 1) / parts;
    for (Index begin = x.depth * part / parts; begin < stop; begin += width) {
      check_interrupt();
      const Index origin = std::max<Index>(0, begin - context), end = std::min(begin + width, stop);
      x.read(0, x.rows, origin, end - origin, buffer.data(), ld);
      scores.clear();
      visit(Slab{x.layout(buffer.data(), ld), origin, begin, end}, scores, sum);
    }
    sums[part] = sum.map().transpose();
  });
  for (Index part = 1; part < parts; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

// A slab serves two products with one read. But a tall one leaves the cache, or has runs so short that
// reading them takes three times as long as a stream.
bool slabs_pay(const Operand& x) { return x.rows <= (x.along_depth ? 600 : 1500); }

// The sum of visit(piece, piece' v) over long pieces of the depth, each of which is streamed.
template <class Visit>
Matrix sum_over_pieces(const Operand& x, const MatrixView& v, Visit visit) {
  const Index pieces = (x.depth - 1) / 20'000 + 1;
  Matrix sum;
  for (Index number = 0; number < pieces; ++number) {
    const Index first = x.depth * number / pieces;
    const Operand piece{x.rows, x.depth * (number + 1) / pieces - first, x.along_depth,
                        [&](Index i, Index height, Index k, Index width, double* out, Index ld) {
                          x.read(i, height, first + k, width, out, ld);
                        },
                        x.from(0, first)};
    Matrix term = visit(piece, times(piece.transposed(), v));
    number == 0 ? sum.swap(term) : void(sum += term);
  }
  return sum;
}

}  // namespace

Matrix inner(const MatrixView& a, const MatrixView& b) {
  if (a.cols() > 2 * b.cols() && b.cols() > 4) return inner(b, a).transpose();  // only a is copied
  constexpr Index kDepth = 512;
  Thin out(a.cols(), b.cols()), block(a.cols(), std::min(kDepth, a.rows()));
  for (Index k = 0; k < a.rows(); k += kDepth) {
    const Index depth = std::min(kDepth, a.rows() - k);
    block.map().leftCols(depth) = a.middleRows(k, depth).transpose();
    add_product<double>(block, 0, depth, {b.data() + k, 1, b.outerStride()}, out, 0, b.cols());
  }
  return out.map();
}

Matrix combine(const MatrixView& a, const MatrixView& b) {
  // Whole vectors of rows go to the kernel as they lie; the few rows left over do not need it.
  const Index whole = a.rows() - a.rows() % kernels().f64.lanes, left = a.rows() - whole;
  Matrix out = Matrix::Zero(a.rows(), b.cols());
  if (a.size() == 0 || b.size() == 0) return out;
  kernels().f64.thin_product(whole, b.cols(), a.cols(), a.data(), a.outerStride(),
                             {b.data(), 1, b.outerStride()}, out.data(), out.rows());
  out.bottomRows(left) = a.bottomRows(left).lazyProduct(b);
  return out;
}

template <class T>
void add_symmetric_product(const Padded<T>& a, const Padded<T>& block, Padded<T>& out) {
  const TypedKernels<T>& kernel = kernels_for<T>();
  const Index size = a.rows(), strips = round_up(size, kBlock) / kBlock;
  const Index parts = size < 256 || team_size() == 1 ? 1 : team_size() * (size < 1500 ? 1 : 2);
  std::vector<std::optional<Padded<T>>> partial(parts - 1);
  parallel_for(parts, [&](Index part) {
    Padded<T>& sum = part == 0 ? out : partial[part - 1].emplace(out.rows(), size);
    for (Index strip = part; strip < strips; strip += parts) {
      const Index j = strip * kBlock, width = std::min(kBlock, size - j);
      add_product<T>(block, j, width, {a.column(j) + j, 1, a.ld()}, sum, j, width);
      for (Index i = j + width, lane = 0; i < size && lane < block.rows(); lane += kernel.lanes) {
        kernel.mirrored_product(a.column(j) + i, size - i, a.ld(), block.column(i) + lane,
                                block.column(j) + lane, sum.column(i) + lane, sum.column(j) + lane,
                                block.ld());
      }
    }
  });
  const auto flat = [&](const Padded<T>& x) {
    return Eigen::Matrix<T, Eigen::Dynamic, 1>::Map(x.data(), x.ld() * size);
  };
  for (const auto& sum : partial) flat(out) += flat(*sum);
}

template void add_symmetric_product(const Padded<float>&, const Padded<float>&, Padded<float>&);

template <class T>
Matrix symmetric_times(const Padded<T>& a, const MatrixView& v) {
  Padded<T> out(v.cols(), v.rows());
  add_symmetric_product(a, Padded<T>(v.transpose()), out);
  return out.map().transpose().template cast<double>();
}

template Matrix symmetric_times(const Padded<float>&, const MatrixView&);
template Matrix symmetric_times(const Padded<double>&, const MatrixView&);

void subtract_product(const MatrixView& a, const MatrixView& b, Tile out) {
  const Matrix negated = -b;
  const Index whole = a.rows() - a.rows() % kernels().f64.lanes, left = a.rows() - whole;
  kernels().f64.thin_product(whole, b.cols(), a.cols(), a.data(), a.outerStride(),
                             {negated.data(), 1, negated.rows()}, out.data(), out.outerStride());
  if (left > 0) out.bottomRows(left) += combine(a.bottomRows(left), negated);
}

template <class T>
Padded<T> less_outer(const Padded<T>& lower, const MatrixView& a, const MatrixView& b) {
  Padded<T> out = Padded<T>::square(lower.rows());
  const Padded<T> left(a), right(Matrix(-b.transpose()));
  parallel_for(round_up(out.rows(), kBlock) / kBlock, [&](Index strip) {
    const Index j = strip * kBlock, width = std::min(kBlock, out.rows() - j);
    for (Index k = j; k < j + width; ++k)
      std::copy(lower.column(k) + j, lower.column(k + 1), out.column(k) + j);
    kernels_for<T>().thin_product(left.ld() - j, width, a.cols(), left.data() + j, left.ld(),
                                  {right.column(j), 1, right.ld()}, out.column(j) + j, out.ld());
  });
  return out;
}

template Padded<float> less_outer(const Padded<float>&, const MatrixView&, const MatrixView&);
template Padded<double> less_outer(const Padded<double>&, const MatrixView&, const MatrixView&);

Matrix square_times(const Square& a, const MatrixView& v) {
  const Thin block(v.transpose());
  Thin out(v.cols(), v.rows());
  for (Index j = 0; j < a.cols(); j += 2 * kBlock) {  // few columns at a time, to read each in order
    add_product<double>(block, j, std::min(2 * kBlock, a.cols() - j), {a.column(j), a.ld(), 1}, out, 0,
                        a.rows());
  }
  return out.map().transpose();
}

void add_outer(const MatrixView& a, const MatrixView& b, Square& out) {
  const Padded<double> left(a.transpose());
  for (Index j = 0; j < out.cols(); j += 8) {
    add_product<double>(left, 0, a.rows(), {b.col(j).data(), 1, b.outerStride()}, out, j,
                        std::min<Index>(8, out.cols() - j));
  }
}

Vector row_sums(const Operand& x) {
  return sum_over_slabs(x, 0, 1, x.rows, [&](const Slab& slab, Thin& ones, Thin& sum) {
    ones.map().setOnes();
    add_product(ones, 0, slab.end - slab.begin, transposed(slab.values), sum, 0, x.rows);
  });
}

Matrix times(const Operand& x, const MatrixView& v) {
  // Tiles fit the first-level cache, and follow each other along the runs of x, so that memory streams. Tasks
  // take bands of rows; if those are few, they cut the depth too.
  const Index high = x.along_depth ? 16 : 128, wide = x.along_depth ? 192 : 24;
  const Index ld = (x.along_depth ? wide : high) + 8, tiles = (x.depth + wide - 1) / wide;
  const Index bands = (x.rows - 1) / (x.along_depth ? high : 8 * high) + 1;
  const Index band = x.along_depth ? high : round_up((x.rows - 1) / bands + 1, 8);
  const Index parts = (stretches(tiles, x.rows * x.depth) - 1) / bands + 1;
  const Thin block(v.transpose());
  const Operand across = x.transposed();
  std::vector<Matrix> sums(parts);
  for (Matrix& sum : sums) sum.resize(x.rows, v.cols());
  parallel_for(bands * parts, [&](Index task) {
    const Index part = task / bands, top = task % bands * band, height = std::min(band, x.rows - top);
    if (height <= 0) return;
    alignas(64) double tile[3400];
    Thin sum(v.cols(), height);
    for (Index k = tiles * part / parts * wide; k < tiles * (part + 1) / parts * wide; k += wide) {
      const Index width = std::min(wide, x.depth - k);
      if (k % (64 * wide) == 0) check_interrupt();
      for (Index i = 0; i < height; i += high) {
        x.read(top + i, std::min(high, height - i), k, width, tile, ld);
        const Whereabouts next = i + high < height    ? across.from(k, top + i + high)
                                 : k + wide < x.depth ? across.from(k + wide, top)
                                                      : across.from(0, top + band);
        add_product(block, k, width, transposed(x.layout(tile, ld)), sum, i, std::min(high, height - i),
                    next);
      }
    }
    sums[part].middleRows(top, height) = sum.map().transpose();
  });
  for (Index part = 1; part < parts; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

Matrix gram_times(const Operand& x, const MatrixView& v) {
  if (slabs_pay(x)) return lagged_times(x, v, {0});
  return sum_over_pieces(x, v, [](const Operand& piece, const Matrix& z) { return times(piece, z); });
}

Matrix lagged_times(const Operand& x, const MatrixView& v, const Lags& lags, Matrix* z) {
  const Thin block(v.transpose());
  const Index count = lags.size();
  if (z) z->resize(x.depth, v.cols());
  const Matrix stacked = sum_over_slabs(
      x, count ? lags.back() : 0, v.cols(), count * x.rows, [&](const Slab& slab, Thin& scores, Thin& sum) {
        add_product(block, 0, x.rows, slab.values, scores, 0, slab.end - slab.origin, x.from(0, slab.end));
        for (Index j = 0; j < count; ++j) {
          const Index start = std::max(slab.begin, lags[j]);
          if (start >= slab.end) continue;
          add_product(scores, start - lags[j] - slab.origin, slab.end - start, transposed(slab.from(start)),
                      sum, j * x.rows, x.rows);
        }
        const Index width = slab.end - slab.begin;
        if (z)
          z->middleRows(slab.begin, width) =
              scores.map().middleCols(slab.begin - slab.origin, width).transpose();
      });
  Matrix out(x.rows, count * v.cols());
  for (Index j = 0; j < count; ++j)
    out.middleCols(j * v.cols(), v.cols()) = stacked.middleRows(j * x.rows, x.rows);
  return out;
}

Matrix projected_gram(const Operand& x, const MatrixView& v) {
  if (!slabs_pay(x))
    return sum_over_pieces(x, v, [](const Operand&, const Matrix& z) { return inner(z, z); });
  const Thin block(v.transpose());
  return sum_over_slabs(x, 0, v.cols(), v.cols(), [&](const Slab& slab, Thin& scores, Thin& sum) {
    const Index width = slab.end - slab.begin;
    add_product(block, 0, x.rows, slab.values, scores, 0, width, x.from(0, slab.end));
    add_product<double>(scores, 0, width, {scores.data(), scores.ld(), 1}, sum, 0, v.cols());
  });
}

}  // namespace lagfactor
