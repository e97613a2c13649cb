#include "linalg/thin.hpp"

#include <algorithm>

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

// Each thread walks its own stretch of columns, and visit(slab, sum) adds to that thread's sum.
template <class Visit>
Matrix sum_over_slabs(const Operand& x, Index context, Index rows, Index cols, Visit visit) {
  const Index width = slab_width(x, context), slabs = (x.depth + width - 1) / width;
  const Index parts = std::clamp<Index>(slabs, 1, team_size());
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

}  // namespace

Matrix inner(const MatrixView& a, const MatrixView& b) {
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
  constexpr Index kRows = 256;  // a piece of a strip is used twice from the first-level cache
  const Index size = a.rows(), strips = round_up(size, kBlock) / kBlock;
  const Index parts = size < 256 ? 1 : team_size();
  std::vector<Padded<T>> partial(parts - 1, Padded<T>(out.rows(), parts > 1 ? size : 0));
  parallel_for(parts, [&](Index part) {
    Padded<T>& sum = part == 0 ? out : partial[part - 1];
    for (Index strip = part; strip < strips; strip += parts) {
      const Index j = strip * kBlock, width = std::min(kBlock, size - j);
      add_product<T>(block, j, width, {a.column(j) + j, 1, a.ld()}, sum, j, width);
      for (Index i = j + width; i < size; i += kRows) {
        const Strided<T> piece{a.column(j) + i, 1, a.ld()};
        add_product(block, i, std::min(kRows, size - i), piece, sum, j, width);
        add_product(block, j, width, transposed(piece), sum, i, std::min(kRows, size - i));
      }
    }
  });
  for (const Padded<T>& sum : partial) out.map() += sum.map();
}

template void add_symmetric_product(const Padded<float>&, const Padded<float>&, Padded<float>&);

Matrix symmetric_times(const Square& a, const MatrixView& v) {
  Thin out(v.cols(), v.rows());
  add_symmetric_product(a, Thin(v.transpose()), out);
  return out.map().transpose();
}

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
  return sum_over_slabs(x, 0, v.cols(), x.rows, [&](const Slab& slab, Thin& block, Thin& sum) {
    const Index width = slab.end - slab.begin;
    block.map().leftCols(width) = v.middleRows(slab.begin, width).transpose();
    add_product(block, 0, width, transposed(slab.values), sum, 0, x.rows);
  });
}

Matrix lagged_times(const Operand& x, const MatrixView& v, const Lags& lags, Matrix* z) {
  const Thin block(v.transpose());
  const Index count = lags.size();
  if (z) z->resize(x.depth, v.cols());
  const Matrix stacked = sum_over_slabs(
      x, count ? lags.back() : 0, v.cols(), count * x.rows, [&](const Slab& slab, Thin& scores, Thin& sum) {
        add_product(block, 0, x.rows, slab.values, scores, 0, slab.end - slab.origin);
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
  const Thin block(v.transpose());
  return sum_over_slabs(x, 0, v.cols(), v.cols(), [&](const Slab& slab, Thin& scores, Thin& sum) {
    const Index width = slab.end - slab.begin;
    add_product(block, 0, x.rows, slab.values, scores, 0, width);
    add_product<double>(scores, 0, width, {scores.data(), scores.ld(), 1}, sum, 0, v.cols());
  });
}

}  // namespace lagfactor
