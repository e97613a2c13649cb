// The matrix-vector products of a Lanczos step.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

constexpr int kStreams = kVectorBytes == 64 ? 8 : 4;  // columns read side by side

// Each element below the diagonal block is read once and used for both A(i, j) and A(j, i).
template <class T>
void symmetric_product(const T* a, Index size, Index lda, Index begin, Index end, const T* x, T* y) {
  for (Index j = begin; j < end; j += kStreams) {
    const T* columns = a + j * lda;
    const Index diagonal = j - j % kBlock;
    Vec<T> dots[kStreams] = {}, factors[kStreams];
    UNROLL for (int s = 0; s < kStreams; ++s) factors[s] = x[j + s] - Vec<T>{};
    for (Index i = diagonal; i < diagonal + kBlock; i += kLanes<T>) {
      UNROLL for (int s = 0; s < kStreams; ++s) dots[s] += load(columns + s * lda + i) * load(x + i);
    }
    for (Index i = diagonal + kBlock; i < size; i += kLanes<T>) {
      const Vec<T> xi = load(x + i);
      Vec<T> yi = load(y + i);
      UNROLL for (int s = 0; s < kStreams; ++s) {
        const Vec<T> column = in_register(load(columns + s * lda + i));
        dots[s] += column * xi;
        yi += column * factors[s];
      }
      store(y + i, yi);
    }
    UNROLL for (int s = 0; s < kStreams; ++s) y[j + s] += total<T>(dots[s]);
  }
}

// The same for a block of vectors, one in each lane.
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

template <int Count, class T>
ALWAYS_INLINE void inner_group(const T* basis, Index size, Index ld, const T* w, T* h) {
  Vec<T> dots[Count] = {};
  for (Index i = 0; i < size; i += kLanes<T>) {
    UNROLL for (int s = 0; s < Count; ++s) dots[s] += load(basis + s * ld + i) * load(w + i);
  }
  UNROLL for (int s = 0; s < Count; ++s) h[s] = total<T>(dots[s]);
}

template <class T>
void inner_products(const T* basis, Index size, Index ld, Index count, const T* w, T* h) {
  Index j = 0;
  for (; j + 8 <= count; j += 8) inner_group<8>(basis + j * ld, size, ld, w, h + j);
  for (; j + 2 <= count; j += 2) inner_group<2>(basis + j * ld, size, ld, w, h + j);
  if (j < count) inner_group<1>(basis + j * ld, size, ld, w, h + j);
}

template <int Count, class T>
ALWAYS_INLINE void subtract_group(const T* basis, Index size, Index ld, const T* h, T* w) {
  T factors[Count];
  UNROLL for (int s = 0; s < Count; ++s) factors[s] = h[s];
  for (Index i = 0; i < size; i += kLanes<T>) {
    Vec<T> wi = load(w + i);
    UNROLL for (int s = 0; s < Count; ++s) wi -= load(basis + s * ld + i) * factors[s];
    store(w + i, wi);
  }
}

// Runs backwards, starting on the columns that inner_products left in the cache.
template <class T>
void subtract_combination(const T* basis, Index size, Index ld, Index count, const T* h, T* w) {
  Index j = count;
  for (; j >= 8; j -= 8) subtract_group<8>(basis + (j - 8) * ld, size, ld, h + j - 8, w);
  for (; j >= 2; j -= 2) subtract_group<2>(basis + (j - 2) * ld, size, ld, h + j - 2, w);
  if (j > 0) subtract_group<1>(basis, size, ld, h, w);
}

}  // namespace
}  // namespace lagfactor
