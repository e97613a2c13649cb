// Reading the user's array: column sums, centring and scaling, and packing for the products.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

// Reading several columns side by side keeps more cache misses in flight.
template <int Columns, bool ByRow, class T>
ALWAYS_INLINE void standardize_group(const T* x, Index step, Index rows, const double* mean,
                                     const double* weight, double* out, Index ld) {
  for (Index i = 0; i < rows; i += kDoubles) {
    UNROLL for (int j = 0; j < Columns; ++j) {
      const Doubles v = load_doubles(x + j * step + i);
      store(out + j * ld + i, ByRow ? (v - load(mean + i)) * load(weight + i) : (v - mean[j]) * weight[j]);
    }
  }
}

template <bool ByRow, class T>
void standardize_columns(Strided<T> x, Index rows, Index cols, const double* mean, const double* weight,
                         double* __restrict out, Index ld) {
  const Index whole = x.row_step == 1 ? rows - rows % kDoubles : 0;
  for (Index j = 0, width; j < cols; j += width) {
    width = j + 8 <= cols ? 8 : 1;
    const Index s = ByRow ? 0 : j;
    if (width == 8) {
      standardize_group<8, ByRow>(x.data + j * x.col_step, x.col_step, whole, mean + s, weight + s,
                                  out + j * ld, ld);
    } else {
      standardize_group<1, ByRow>(x.data + j * x.col_step, x.col_step, whole, mean + s, weight + s,
                                  out + j * ld, ld);
    }
    for (Index k = j; k < j + width; ++k) {
      for (Index i = whole; i < rows; ++i) {
        out[k * ld + i] =
            (x.data[i * x.row_step + k * x.col_step] - mean[ByRow ? i : k]) * weight[ByRow ? i : k];
      }
    }
  }
}

template <class T>
void standardize(Strided<T> x, Index rows, Index cols, const double* mean, const double* weight, bool by_row,
                 double* out, Index ld) {
  (by_row ? standardize_columns<true, T> : standardize_columns<false, T>)(x, rows, cols, mean, weight, out,
                                                                          ld);
}

template <int Columns, class T>
ALWAYS_INLINE void scan_across(const T* x, Index step, Index rows, const double* shift, double* sum,
                               double* squares, double* peak) {
  for (Index i = 0; i < rows; i += kDoubles) {
    Doubles s = load(sum + i), q = load(squares + i), top = load(peak + i);
    UNROLL for (int j = 0; j < Columns; ++j) {
      prefetch(x + j * step + i, rows > 512 ? 1024 : Columns * step * Index{sizeof(T)});
      const Doubles v = load_doubles(x + j * step + i) - load(shift + i);
      s += v;
      q += v * v;
      top = larger(top, v * v);
    }
    store(sum + i, s);
    store(squares + i, q);
    store(peak + i, top);
  }
}

template <class T>
void scan(Strided<T> x, Index rows, Index cols, const double* shift, bool by_row, double* sum,
          double* squares, double* peak) {
  const Index whole = x.row_step == 1 ? rows - rows % kDoubles : 0;
  if (by_row) {
    Index j = 0;
    for (; j + 4 <= cols; j += 4)
      scan_across<4>(x.data + j * x.col_step, x.col_step, whole, shift, sum, squares, peak);
    for (; j < cols; ++j)
      scan_across<1>(x.data + j * x.col_step, x.col_step, whole, shift, sum, squares, peak);
  } else {
    for (Index j = 0; j < cols; ++j) {
      const T* column = x.data + j * x.col_step;
      Doubles s{}, q{}, top{};
      for (Index i = 0; i < whole; i += kDoubles) {
        prefetch(column + i, 4096);
        const Doubles v = load_doubles(column + i) - shift[j];
        s += v;
        q += v * v;
        top = larger(top, v * v);
      }
      sum[j] += total<double>(s);
      squares[j] += total<double>(q);
      for (int l = 0; l < kDoubles; ++l) peak[j] = larger(peak[j], top[l]);
    }
  }
  for (Index j = 0; j < cols && whole < rows; ++j) {
    for (Index i = whole; i < rows; ++i) {
      const Index s = by_row ? i : j;
      const double v = x.data[i * x.row_step + j * x.col_step] - shift[s];
      sum[s] += v;
      squares[s] += v * v;
      peak[s] = larger(peak[s], v * v);
    }
  }
}

// Interleaves the first (Half = 0) or second (Half = 1) halves of a and b.
template <int Half>
ALWAYS_INLINE Doubles interleave(Doubles a, Doubles b) {
  constexpr int i = Half * kDoubles / 2, j = i + kDoubles;
#if defined(__AVX512F__)
#define ORDER i, j, i + 1, j + 1, i + 2, j + 2, i + 3, j + 3
#elif defined(__AVX2__)
#define ORDER i, j, i + 1, j + 1
#else
#define ORDER i, j
#endif
#ifdef __clang__
  return __builtin_shufflevector(a, b, ORDER);
#else
  return __builtin_shuffle(a, b, Flags{ORDER});
#endif
#undef ORDER
}

// log2(n) perfect shuffles transpose an n x n matrix.
ALWAYS_INLINE void transpose(Doubles (&v)[kDoubles]) {
  UNROLL for (int round = 1; round < kDoubles; round *= 2) {
    Doubles next[kDoubles];
    UNROLL for (int i = 0; i < kDoubles / 2; ++i) {
      next[2 * i] = interleave<0>(v[i], v[i + kDoubles / 2]);
      next[2 * i + 1] = interleave<1>(v[i], v[i + kDoubles / 2]);
    }
    UNROLL for (int i = 0; i < kDoubles; ++i) v[i] = next[i];
  }
}

template <class T>
void pack(Strided<double> x, Index rows, Index depth, T* out, Index stride) {
  constexpr Index lanes = kLanes<T>;
  for (Index i = 0; i < rows; i += kDoubles) {
    const double* from = x.data + i * x.row_step;
    T* to = out + i / lanes * stride + i % lanes;
    Index k = 0;
    if (x.row_step == 1) {
      for (; k < depth; ++k) store_doubles(to + k * lanes, load(from + k * x.col_step));
    }
    for (; k + kDoubles <= depth; k += kDoubles) {
      Doubles v[kDoubles];
      UNROLL for (int l = 0; l < kDoubles; ++l) v[l] = load(from + l * x.row_step + k);
      transpose(v);
      UNROLL for (int l = 0; l < kDoubles; ++l) store_doubles(to + (k + l) * lanes, v[l]);
    }
    for (; k < depth; ++k) {
      for (int l = 0; l < kDoubles; ++l) to[k * lanes + l] = static_cast<T>(from[l * x.row_step + k]);
    }
  }
}

}  // namespace
}  // namespace lagfactor
