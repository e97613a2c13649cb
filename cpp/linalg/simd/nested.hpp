// Eigenvalues of every leading block of a small symmetric matrix, one block in each vector lane.
#pragma once

#include "linalg/simd/vector.hpp"

namespace lagfactor {
namespace {

constexpr double kSquareFloor = 1e-60;  // off-diagonal squares stay above it, so no lane divides by zero

// Householder reduction of the lower triangle of a, to a diagonal d and squared off-diagonals e.
void tridiagonalize(Doubles* a, Index size, Doubles* d, Doubles* e, Doubles* w) {
  for (Index k = 0; k + 1 < size; ++k) {
    Doubles* v = a + k * size;
    Doubles squares{}, vw{};
    for (Index i = k + 1; i < size; ++i) {
      squares += v[i] * v[i];
      w[i] = Doubles{};
    }
    d[k] = v[k];
    e[k] = at_least(squares, kSquareFloor);
    const Doubles norm = v[k + 1] < 0 ? -root(e[k]) : root(e[k]);
    v[k + 1] += norm;
    const Doubles tau = squares > kSquareFloor ? 1 / (norm * v[k + 1]) : Doubles{};
    for (Index j = k + 1; j < size; ++j) {  // w = tau A v
      Doubles dot = a[j * size + j] * v[j];
      for (Index i = j + 1; i < size; ++i) {
        dot += a[j * size + i] * v[i];
        w[i] += a[j * size + i] * v[j];
      }
      w[j] = tau * (w[j] + dot);
      vw += v[j] * w[j];
    }
    for (Index i = k + 1; i < size; ++i) w[i] -= 0.5 * tau * vw * v[i];
    for (Index j = k + 1; j < size; ++j) {
      for (Index i = j; i < size; ++i) a[j * size + i] -= v[i] * w[j] + w[i] * v[j];
    }
  }
  d[size - 1] = a[size * size - 1];
}

// One QR step on rows 0..last with Wilkinson's shift, in the root-free form of Pal, Walker and Kahan.
void qr_sweep(Doubles* d, Doubles* e, Index last) {
  const Doubles half = 0.5 * (d[last - 1] - d[last]), radius = root(half * half + e[last - 1]);
  const Doubles shift = d[last] - e[last - 1] / (half < 0 ? half - radius : half + radius);
  Doubles cosine = all(1), sine{}, gamma = d[0] - shift, pivot = gamma * gamma;  // squared, but for gamma
  for (Index i = 0; i < last; ++i) {
    const Doubles sum = pivot + e[i], old_cosine = cosine, old_gamma = gamma;
    if (i > 0) e[i - 1] = at_least(sine * sum, kSquareFloor);
    cosine = pivot / sum;
    sine = e[i] / sum;
    gamma = cosine * (d[i + 1] - shift) - sine * old_gamma;
    d[i] = old_gamma + (d[i + 1] - gamma);
    pivot = cosine > 1e-200 ? gamma * gamma / at_least(cosine, 1e-200) : old_cosine * e[i];
  }
  e[last - 1] = at_least(sine * pivot, kSquareFloor);
  d[last] = shift + gamma;
}

bool nested_eigenvalues(const double* a, Index size, double* out, double* work) {
  for (Index top = size; top > 0; top -= kDoubles) {  // lane l holds the block of order top - l
    Doubles *blocks = reinterpret_cast<Doubles*>(work), *d = blocks + top * top, *e = d + top, order;
    for (int l = 0; l < kDoubles; ++l) order[l] = top - l;
    for (Index j = 0; j < top; ++j) {
      for (Index i = j; i < top; ++i) blocks[j * top + i] = all(i) < order ? all(a[j * size + i]) : Doubles{};
    }
    tridiagonalize(blocks, top, d, e, e + top);
    for (Index last = top - 1; last > 0; --last) {
      for (int sweeps = 0; any(e[last - 1] > 1e-34); ++sweeps) {
        if (sweeps == 40) return false;
        qr_sweep(d, e, last);
      }
    }
    // A smaller block's padding adds zeros, which sort last.
    for (Index l = 0; l < smaller(kDoubles, top); ++l) {
      for (Index i = 0; i < size; ++i) out[(top - l - 1) * size + i] = i < top ? d[i][l] : 0;
    }
  }
  return true;
}

}  // namespace
}  // namespace lagfactor
