// Leading eigenpairs of a symmetric tridiagonal matrix, one pair in each vector lane.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

constexpr int kGroup = kVectorBytes == 64 ? 2 : 4;  // independent vectors that hide the latency
constexpr double kTinyPivot = 1e-60;

// Counts the eigenvalues above x: the sign changes along the leading minors of x I - T.
ALWAYS_INLINE void count_above(const double* diagonal, const double* off, Index size,
                               const Doubles (&x)[kGroup], Flags (&count)[kGroup]) {
  using Bits = Vec<unsigned long long>;
  Doubles minor[kGroup], previous[kGroup];
  UNROLL for (int g = 0; g < kGroup; ++g) {
    previous[g] = all(1);
    minor[g] = x[g] - diagonal[0];
    count[g] = Flags(Bits(minor[g]) >> 63);
  }
  for (Index i = 1; i < size; ++i) {
    const double square = off[i - 1] * off[i - 1] + kTinyPivot;
    UNROLL for (int g = 0; g < kGroup; ++g) {
      const Doubles next = (x[g] - diagonal[i]) * minor[g] - square * previous[g];
      count[g] += Flags((Bits(next) ^ Bits(minor[g])) >> 63);
      previous[g] = minor[g];
      minor[g] = next;
    }
    if (i % 8 != 0) continue;
    UNROLL for (int g = 0; g < kGroup; ++g) {  // divide by a power of two before the minors underflow
      const Bits exponent = Bits(magnitude(minor[g]) + magnitude(previous[g])) & (0x7ffULL << 52);
      const Doubles scale = Doubles((0x7feULL << 52) - exponent);
      minor[g] *= scale;
      previous[g] *= scale;
    }
  }
}

// Bisects on the bit patterns of positive doubles, so small eigenvalues get the same relative accuracy.
void bisect(const double* diagonal, const double* off, Index size, Index first, double* values) {
  Flags low[kGroup], high[kGroup], wanted[kGroup], count[kGroup], lanes{};
  UNROLL for (int l = 0; l < kDoubles; ++l) lanes[l] = l;
  for (int g = 0; g < kGroup; ++g) {
    low[g] = Flags(all(0x1p-63));
    high[g] = Flags(all(2));
    wanted[g] = lanes + (first + g * kDoubles);
  }
  for (int bit = 0; bit < 6 + 52; ++bit) {
    Doubles middle[kGroup];
    UNROLL for (int g = 0; g < kGroup; ++g) middle[g] = Doubles(low[g] + ((high[g] - low[g]) >> 1));
    count_above(diagonal, off, size, middle, count);
    UNROLL for (int g = 0; g < kGroup; ++g) {
      const Flags above = count[g] > wanted[g];
      low[g] = above ? Flags(middle[g]) : low[g];
      high[g] = above ? high[g] : Flags(middle[g]);
    }
  }
  for (int g = 0; g < kGroup; ++g) store(values + g * kDoubles, high[g]);
}

ALWAYS_INLINE Doubles nonzero(Doubles pivot) {
  return magnitude(pivot) < kTinyPivot ? all(kTinyPivot) : pivot;
}

// Eigenvectors by twisted factorisation: eliminate T - value I from both ends, and meet at the row whose
// combined pivot is smallest, where the eigenvector is large.
void twisted_vectors(const double* diagonal, const double* off, Index size, Doubles value, double* vectors,
                     Index ld, double* work) {
  const auto at = [&](int part, Index i) { return work + (part * size + i) * kDoubles; };
  enum { kDown, kUp, kGap };
  Doubles down = diagonal[0] - value, up = diagonal[size - 1] - value;
  for (Index i = 0; i < size; ++i) store(at(kGap, i), value - diagonal[i]);
  for (Index i = 0, j = size - 1; i < size; ++i, --j) {
    store(at(kGap, i), load(at(kGap, i)) + down);
    store(at(kGap, j), load(at(kGap, j)) + up);
    if (j == 0) break;
    store(at(kDown, i), -off[i] / nonzero(down));  // z[i] / z[i + 1]
    store(at(kUp, j), -off[j - 1] / nonzero(up));  // z[j] / z[j - 1]
    down = diagonal[i + 1] - value + off[i] * load(at(kDown, i));
    up = diagonal[j - 1] - value + off[j - 1] * load(at(kUp, j));
  }
  Doubles twist{}, least = all(__builtin_inf());
  for (Index i = 0; i < size; ++i) {
    const Doubles gap = magnitude(load(at(kGap, i)));
    twist = gap < least ? all(i) : twist;
    least = gap < least ? gap : least;
  }
  const auto flush = [](Doubles z) { return magnitude(z) < 1e-30 ? Doubles{} : z; };  // subnormals are slow
  Doubles z{}, squares{};
  for (Index i = size - 1; i >= 0; --i) {
    z = twist == all(i) ? all(1) : i == size - 1 ? z : flush(z * load(at(kDown, i)));
    store(vectors + i * ld, z);
  }
  for (Index i = 0; i < size; ++i) {
    z = i == 0 ? z : twist < all(i) ? flush(z * load(at(kUp, i))) : load(vectors + i * ld);
    store(vectors + i * ld, z);
    squares += z * z;
  }
  const Doubles scale = 1 / root(squares);
  for (Index i = 0; i < size; ++i) store(vectors + i * ld, load(vectors + i * ld) * scale);
}

void tridiagonal_pairs(const double* diagonal, const double* off, Index size, Index count, double* values,
                       double* vectors, double* work) {
  for (Index j = 0; j < count; j += kGroup * kDoubles) bisect(diagonal, off, size, j, values + j);
  for (Index j = 0; j < count; j += kDoubles) {
    twisted_vectors(diagonal, off, size, load(values + j), vectors + j, count, work);
  }
}

}  // namespace
}  // namespace lagfactor
