// The matrix-vector products of a Lanczos step.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

constexpr int kStreams = kRegisters / 4;  // columns read side by side

// Each element below the diagonal block is read once and used for both A(i, j) and A(j, i).
template <int Width, class T>
void symmetric_product(const T* a, Index size, Index ld, Index begin, Index end, const T* x, T* y) {
  constexpr int streams = Width == 1 ? kStreams : kStreams / 2;
  for (Index j = begin; j < end; j += streams) {
    const T* columns = a + j * ld;
    const Index diagonal = j - j % kBlock;
    Vec<T> dots[Width][streams] = {};
    T factors[Width][streams];
    UNROLL for (int v = 0; v < Width; ++v) {
      UNROLL for (int s = 0; s < streams; ++s) factors[v][s] = x[v * ld + j + s];
    }
    for (Index i = diagonal; i < diagonal + kBlock; i += kLanes<T>) {
      UNROLL for (int v = 0; v < Width; ++v) {
        UNROLL for (int s = 0; s < streams; ++s) dots[v][s] +=
            load(columns + s * ld + i) * load(x + v * ld + i);
      }
    }
    for (Index i = diagonal + kBlock; i < size; i += kLanes<T>) {
      Vec<T> entries[streams];
      UNROLL for (int s = 0; s < streams; ++s) {
        if constexpr (Width > 1) prefetch(columns + s * ld + i, streams * ld * Index{sizeof(T)});
        entries[s] = in_register(load(columns + s * ld + i));
      }
      UNROLL for (int v = 0; v < Width; ++v) {
        const Vec<T> xi = in_register(load(x + v * ld + i));
        Vec<T> yi = load(y + v * ld + i);
        UNROLL for (int s = 0; s < streams; ++s) {
          dots[v][s] += entries[s] * xi;
          yi += entries[s] * factors[v][s];
        }
        store(y + v * ld + i, yi);
      }
    }
    UNROLL for (int v = 0; v < Width; ++v) {
      UNROLL for (int s = 0; s < streams; ++s) y[v * ld + j + s] += total<T>(dots[v][s]);
    }
  }
}

// The same for many vectors, one in each lane.
template <class T>
void mirrored_product(const T* piece, Index rows, Index lda, const T* x_rows, const T* x_cols, T* y_rows,
                      T* y_cols, Index ld) {
  constexpr Index kLine = 64 / sizeof(T);
  for (Index j = 0; j < kBlock; j += kStreams, piece += kStreams * lda) {
    Vec<T> dots[kStreams], factors[kStreams];
    UNROLL for (int s = 0; s < kStreams; ++s) {
      dots[s] = load(y_cols + (j + s) * ld);
      factors[s] = load(x_cols + (j + s) * ld);
    }
    for (Index i = 0; i < rows; ++i) {
      prefetch<3>(piece + i % kStreams * lda + i, 3 * kLine * Index{sizeof(T)});
      const Vec<T> xi = in_register(load(x_rows + i * ld));
      Vec<T> yi = load(y_rows + i * ld);
      UNROLL for (int s = 0; s < kStreams; ++s) {
        const Vec<T> entry = in_register(piece[s * lda + i] - Vec<T>{});
        dots[s] += entry * xi;
        yi += entry * factors[s];
      }
      store(y_rows + i * ld, yi);
    }
    UNROLL for (int s = 0; s < kStreams; ++s) store(y_cols + (j + s) * ld, dots[s]);
  }
}

template <int Width, int Count, class T>
ALWAYS_INLINE void inner_group(const T* basis, Index size, Index ld, const T* w, T* h) {
  Vec<T> dots[Count][Width] = {};
  for (Index i = 0; i < size; i += kLanes<T>) {
    Vec<T> wi[Width];
    UNROLL for (int v = 0; v < Width; ++v) wi[v] = load(w + v * ld + i);
    UNROLL for (int s = 0; s < Count; ++s) {
      const Vec<T> entry = in_register(load(basis + s * ld + i));
      UNROLL for (int v = 0; v < Width; ++v) dots[s][v] += entry * wi[v];
    }
  }
  UNROLL for (int s = 0; s < Count; ++s) {
    UNROLL for (int v = 0; v < Width; ++v) h[s * Width + v] = total<T>(dots[s][v]);
  }
}

template <int Width, class T>
void inner_products(const T* basis, Index size, Index ld, Index count, const T* w, T* h) {
  constexpr int group = Width == 1 ? 8 : kStreams / 2;
  Index j = 0;
  for (; j + group <= count; j += group)
    inner_group<Width, group>(basis + j * ld, size, ld, w, h + j * Width);
  for (; j + 2 <= count; j += 2) inner_group<Width, 2>(basis + j * ld, size, ld, w, h + j * Width);
  if (j < count) inner_group<Width, 1>(basis + j * ld, size, ld, w, h + j * Width);
}

template <int Width, int Count, class T>
ALWAYS_INLINE void subtract_group(const T* basis, Index size, Index ld, T* w, const T* h) {
  T factors[Count * Width];
  UNROLL for (int s = 0; s < Count * Width; ++s) factors[s] = h[s];
  for (Index i = 0; i < size; i += kLanes<T>) {
    Vec<T> wi[Width];
    UNROLL for (int v = 0; v < Width; ++v) wi[v] = load(w + v * ld + i);
    UNROLL for (int s = 0; s < Count; ++s) {
      const Vec<T> entry = in_register(load(basis + s * ld + i));
      UNROLL for (int v = 0; v < Width; ++v) wi[v] -= entry * factors[s * Width + v];
    }
    UNROLL for (int v = 0; v < Width; ++v) store(w + v * ld + i, wi[v]);
  }
}

// Runs backwards, starting on the columns that inner_products left in the cache.
template <int Width, class T>
void subtract_combination(const T* basis, Index size, Index ld, Index count, T* w, const T* h) {
  constexpr int group = Width == 1 ? 8 : kStreams / 2;
  Index j = count;
  for (; j >= group; j -= group)
    subtract_group<Width, group>(basis + (j - group) * ld, size, ld, w, h + (j - group) * Width);
  for (; j >= 2; j -= 2) subtract_group<Width, 2>(basis + (j - 2) * ld, size, ld, w, h + (j - 2) * Width);
  if (j > 0) subtract_group<Width, 1>(basis, size, ld, w, h);
}

}  // namespace
}  // namespace lagfactor
