// The vector kernels, compiled once per instruction set from simd/variant.cpp and chosen at run time.
// This header is all the variants share: it holds no inline code, which the linker could merge across them.
#pragma once

#include <cstddef>

namespace lagfactor {

using Index = std::ptrdiff_t;

// Square matrices and packed operands are zero-padded to whole blocks, a multiple of every vector width.
constexpr Index kBlock = 16;

// Element (i, j) is data[i * row_step + j * col_step].
template <class T>
struct Strided {
  const T* data;
  Index row_step, col_step;
};

// Where the elements of a matrix lie, in bytes. It only guides prefetching, so it may point anywhere.
struct Whereabouts {
  Index address, row_step, col_step;
};

// A packed operand: element (i, k) is data[i / lanes * stride + k * lanes + i % lanes].
template <class T>
struct Packed {
  const T* data;
  Index stride;
};

// The part [row_begin, row_end) x [col_begin, col_end) of a product, in whole blocks.
struct Patch {
  Index row_begin, row_end, col_begin, col_end;
  bool lower;  // skip the blocks above the diagonal
};

// The products of a Lanczos step, for a fixed number of vectors x, y or w, which lie ld apart.
template <class T>
struct KrylovKernels {
  // y += (the share of columns [begin, end) in A x), from the lower blocks of a symmetric A.
  void (*symmetric_product)(const T* a, Index size, Index ld, Index begin, Index end, const T* x, T* y);
  // h = w' basis, and w -= basis h'. size is whole blocks.
  void (*inner_products)(const T* basis, Index size, Index ld, Index count, const T* w, T* h);
  void (*subtract_combination)(const T* basis, Index size, Index ld, Index count, T* w, const T* h);
};
constexpr Index kKrylovWidth = 4;  // with this many vectors, a product no longer waits for memory

// Kernels in one precision. Outputs are column-major.
template <class T>
struct TypedKernels {
  Index lanes;
  Index patch_rows;  // packed rows that stay in the second-level cache

  // out[i, j] = (x[i, j] - mean[s]) weight[s], where s is i if by_row and j otherwise.
  void (*standardize)(Strided<T> x, Index rows, Index cols, const double* mean, const double* weight,
                      bool by_row, double* out, Index ld);
  // Adds x[i, j] - shift[s] to sum[s] and its square to squares[s], and keeps the largest square in peak[s].
  void (*scan)(Strided<T> x, Index rows, Index cols, const double* shift, bool by_row, double* sum,
               double* squares, double* peak);
  // Rounds x, whose rows are whole blocks and which has one unit step, into the Packed layout.
  void (*pack)(Strided<double> x, Index rows, Index depth, T* out, Index stride);
  // c += sign a b' on a patch.
  void (*packed_product)(Packed<T> a, Packed<T> b, Index depth, Patch patch, T sign, T* c, Index ldc);
  // c += a b for a thin column-major a, whose m rows are a multiple of lanes.
  void (*thin_product)(Index m, Index n, Index depth, const T* a, Index lda, Strided<T> b, T* c, Index ldc);
  // For a piece of kBlock columns of a symmetric matrix, below its diagonal: y_rows += x_cols piece', and
  // y_cols += x_rows piece. Each x and y holds `lanes` vectors, as rows, with columns ld apart.
  void (*mirrored_product)(const T* piece, Index rows, Index lda, const T* x_rows, const T* x_cols, T* y_rows,
                           T* y_cols, Index ld);
  KrylovKernels<T> krylov;  // for one vector
};

// What AMX replaces among the single-precision kernels of AVX-512.
struct TileKernels {
  Index patch_rows;
  decltype(TypedKernels<float>::pack) pack;
  decltype(TypedKernels<float>::packed_product) packed_product;
};

// ARMA models in state-space form with unit innovation variance, one in each lane.
constexpr int kArmaStates = 6;
struct ArmaLanes {
  double ar[kArmaStates][kBlock], gain[kArmaStates][kBlock];
  double variance[kBlock];  // of the first prediction, and afterwards of the next
  double squares[kBlock], log_variances[kBlock], state[kArmaStates][kBlock];  // results
};

struct Kernels {
  const char* name;
  TypedKernels<double> f64;
  TypedKernels<float> f32;
  KrylovKernels<float> block_krylov;  // for kKrylovWidth vectors

  // thin_product, which meanwhile brings a matrix of b's shape into the cache.
  void (*fetching_product)(Index m, Index n, Index depth, const double* a, Index lda, Strided<double> b,
                           double* c, Index ldc, Whereabouts next);

  // The largest count (whole blocks) eigenpairs of a tridiagonal matrix of norm at most 1. vectors is
  // count x size; work holds 4 kBlock size numbers. Close eigenvalues get vectors that are not orthogonal.
  void (*tridiagonal_pairs)(const double* diagonal, const double* off, Index size, Index count,
                            double* values, double* vectors, double* work);
  // Column q - 1 of out gets the unsorted eigenvalues of the leading q x q block of a, for q = 1..size.
  // a is symmetric with norm at most 1; work holds kBlock size (size + 4) numbers. False if not converged.
  bool (*nested_eigenvalues)(const double* a, Index size, double* out, double* work);
  // out[a, b] = sum_t weights[t] columns[a][t] columns[b][t], for width columns of n values each.
  void (*weighted_gram)(const double* const* columns, Index width, const double* weights, Index n,
                        double* out);
  // Filters a series with count models whose state has this order.
  void (*arma_filter)(const double* y, Index n, Index order, Index count, ArmaLanes& models);
};

}  // namespace lagfactor
