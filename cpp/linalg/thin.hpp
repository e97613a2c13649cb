// Products with a thin block of vectors. A Padded block is transposed, one vector a row, so that the
// kernels run across the vectors and read the large matrix in whatever order it is stored.
#pragma once

#include "linalg/gram.hpp"

namespace lagfactor {

// a' b and a b for matrices in memory. The result of the first is small; b in the second is.
Matrix inner(const MatrixView& a, const MatrixView& b);
Matrix combine(const MatrixView& a, const MatrixView& b);

// out -= a b, for a of few columns.
void subtract_product(const MatrixView& a, const MatrixView& b, Tile out);

// A copy of the lower blocks of a symmetric matrix, less a b'.
template <class T>
Padded<T> less_outer(const Padded<T>& lower, const MatrixView& a, const MatrixView& b);

// out += block A, for the lower blocks of a symmetric A.
template <class T>
void add_symmetric_product(const Padded<T>& a, const Padded<T>& block, Padded<T>& out);
template <class T>
Matrix symmetric_times(const Padded<T>& a, const MatrixView& v);

// a v, and out += a' b for a and b of few rows, on matrices made by Square::square.
Matrix square_times(const Square& a, const MatrixView& v);
void add_outer(const MatrixView& a, const MatrixView& b, Square& out);

Vector row_sums(const Operand& x);

// x v, in one pass over x.
Matrix times(const Operand& x, const MatrixView& v);

// With z = x' v, one pass over x gives [sum_t x_t z_{t - k}' for k in lags], and z itself if wanted.
Matrix lagged_times(const Operand& x, const MatrixView& v, const Lags& lags, Matrix* z = nullptr);

// x x' v.
Matrix gram_times(const Operand& x, const MatrixView& v);

// z' z for z = x' v, without storing z.
Matrix projected_gram(const Operand& x, const MatrixView& v);

}  // namespace lagfactor
