// Register-blocked matrix products.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

// A register tile is up to three vectors high: 24 accumulators of 32 registers, or 12 of 16.
constexpr int kTileCols = kRegisters / 4;

// c += sign sum_k a(v, k) b(k, j): a gives vector v of column k, and b a number.
template <int High, int Wide, class T, class A, class B>
ALWAYS_INLINE void register_tile(Index depth, A a, B b, T sign, T* c, Index ldc) {
  Vec<T> sum[Wide][High];
  UNROLL for (int j = 0; j < Wide; ++j) {
    UNROLL for (int v = 0; v < High; ++v) {
      sum[j][v] = Vec<T>{};
      prefetch(c + j * ldc + v * kLanes<T>, 0);
    }
  }
  for (Index k = 0; k < depth; ++k) {
    Vec<T> column[High];
    UNROLL for (int v = 0; v < High; ++v) column[v] = in_register(a(v, k));
    UNROLL for (int j = 0; j < Wide; ++j) {
      const T factor = b(k, j);
      UNROLL for (int v = 0; v < High; ++v) sum[j][v] += column[v] * factor;
    }
  }
  asm("" : "+r"(c), "+r"(ldc));  // or the addresses are computed early, and crowd the loop's registers
  UNROLL for (int j = 0; j < Wide; ++j, c += ldc) {
    UNROLL for (int v = 0; v < High; ++v) {
      store(c + v * kLanes<T>, load(c + v * kLanes<T>) + sign * sum[j][v]);
    }
  }
}

// The height of the next tile when `left` vectors remain: 2 + 2 runs faster than 3 + 1.
ALWAYS_INLINE Index next_height(Index left) { return left == 4 ? 2 : smaller(left, 3); }

template <int High, class T>
__attribute__((noinline)) void packed_tile(Packed<T> a, Packed<T> b, Index depth, T sign, T* c, Index ldc) {
  constexpr Index lanes = kLanes<T>;
  register_tile<High, kTileCols>(
      depth,
      [=](int v, Index k) {
        if constexpr (kVectorBytes == 64) prefetch<3>(a.data + v * a.stride + k * lanes, 512);
        return load(a.data + v * a.stride + k * lanes);
      },
      [=](Index k, int j) { return b.data[j / lanes * b.stride + k * lanes + j % lanes]; }, sign, c, ldc);
}

// The patch's rows of a stay in the second-level cache, and one strip of b in the first.
template <class T>
void packed_product(Packed<T> a, Packed<T> b, Index depth, Patch patch, T sign, T* c, Index ldc) {
  constexpr Index lanes = kLanes<T>;
  for (Index j = patch.col_begin; j < patch.col_end; j += kTileCols) {
    const Packed<T> strip{b.data + j / lanes * b.stride + j % lanes, b.stride};
    const Index diagonal = j - j % kBlock;
    Index i = patch.lower && diagonal > patch.row_begin ? diagonal : patch.row_begin;
    for (Index high; i < patch.row_end; i += high * lanes) {
      high = next_height((patch.row_end - i) / lanes);
      const auto tile = high == 3 ? packed_tile<3, T> : high == 2 ? packed_tile<2, T> : packed_tile<1, T>;
      tile({a.data + i / lanes * a.stride, a.stride}, strip, depth, sign, c + j * ldc + i, ldc);
    }
  }
}

ALWAYS_INLINE Whereabouts moved(Whereabouts x, Index i, Index j) {
  return {x.address + i * x.row_step + j * x.col_step, x.row_step, x.col_step};
}

// Next is empty, or the Whereabouts of the next b. A step uses about one cache line of b, so it asks for one
// of the next: along a diagonal, which meets every line whichever way they run.
template <int High, int Wide, class T, class... Next>
ALWAYS_INLINE void thin_tile(Index depth, const T* a, Index lda, Strided<T> b, T* c, Index ldc,
                             Next... next) {
  register_tile<High, Wide>(
      depth,
      [=](int v, Index k) {
        if (v == 0) (prefetch(nullptr, moved(next, k, k & (Wide - 1)).address), ...);
        return load(a + k * lda + v * kLanes<T>);
      },
      [=](Index k, int j) { return b.data[k * b.row_step + j * b.col_step]; }, T{1}, c, ldc);
}

template <int High, class T, class... Next>
__attribute__((noinline)) void thin_rows(Index n, Index depth, const T* a, Index lda, Strided<T> b, T* c,
                                         Index ldc, Next... next) {
  constexpr int wide = High == 1 ? 8 : kTileCols;
  Index j = 0;
  for (; j + wide <= n; j += wide) {
    if (b.col_step == 1) {  // constant offsets free the address registers
      thin_tile<High, wide, T>(depth, a, lda, {b.data + j, b.row_step, 1}, c + j * ldc, ldc,
                               moved(next, 0, j)...);
    } else {
      thin_tile<High, wide, T>(depth, a, lda, {b.data + j * b.col_step, b.row_step, b.col_step}, c + j * ldc,
                               ldc, moved(next, 0, j)...);
    }
  }
  for (; j < n; ++j) {
    thin_tile<High, 1, T>(depth, a, lda, {b.data + j * b.col_step, b.row_step, 0}, c + j * ldc, ldc);
  }
}

template <class T, class... Next>
void thin_product(Index m, Index n, Index depth, const T* a, Index lda, Strided<T> b, T* c, Index ldc,
                  Next... next) {
  constexpr Index kDepth = 128;  // keeps the piece of a in the first-level cache
  for (Index k = 0; k < depth; k += kDepth) {
    for (Index i = 0, high; i < m; i += high * kLanes<T>) {
      high = next_height((m - i) / kLanes<T>);
      const auto rows = high == 3   ? thin_rows<3, T, Next...>
                        : high == 2 ? thin_rows<2, T, Next...>
                                    : thin_rows<1, T, Next...>;
      rows(n, smaller(kDepth, depth - k), a + k * lda + i, lda,
           {b.data + k * b.row_step, b.row_step, b.col_step}, c + i, ldc, moved(next, k, 0)...);
    }
  }
}

// The lanes run along the columns, so lagged copies of one series are read where they lie.
void weighted_gram(const double* const* columns, Index width, const double* weights, Index n, double* out) {
  constexpr int high = 4, wide = kRegisters / 8;
  const Index whole = n - n % kDoubles;
  for (Index a = 0; a < width; a += high) {
    for (Index b = 0; b < smaller(a + high, width); b += wide) {
      const double *left[high], *right[wide];  // past the last column, it is repeated
      UNROLL for (int i = 0; i < high; ++i) left[i] = columns[smaller(a + i, width - 1)];
      UNROLL for (int j = 0; j < wide; ++j) right[j] = columns[smaller(b + j, width - 1)];
      Doubles sums[high][wide] = {};
      for (Index t = 0; t < whole; t += kDoubles) {
        Doubles weighted[wide];
        UNROLL for (int j = 0; j < wide; ++j) weighted[j] = load(weights + t) * load(right[j] + t);
        UNROLL for (int i = 0; i < high; ++i) {
          const Doubles values = in_register(load(left[i] + t));
          UNROLL for (int j = 0; j < wide; ++j) sums[i][j] += values * weighted[j];
        }
      }
      double totals[high][wide];
      UNROLL for (int i = 0; i < high; ++i) {
        UNROLL for (int j = 0; j < wide; ++j) totals[i][j] = total<double>(sums[i][j]);
      }
      for (Index i = 0; i < smaller(high, width - a); ++i) {
        for (Index j = 0; j < smaller(wide, a + i + 1 - b); ++j) {
          for (Index t = whole; t < n; ++t) totals[i][j] += weights[t] * left[i][t] * right[j][t];
          out[(a + i) * width + b + j] = out[(b + j) * width + a + i] = totals[i][j];
        }
      }
    }
  }
}

}  // namespace
}  // namespace lagfactor
