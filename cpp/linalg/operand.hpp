// A large matrix that is only ever read tile by tile, so that it is never copied whole.
#pragma once

#include <functional>

#include "linalg/kernels.hpp"
#include "linalg/matrix.hpp"

namespace lagfactor {

// rows x depth, where products sum over the depth.
struct Operand {
  Index rows, depth;
  bool along_depth;  // whether neighbours in memory run along the depth

  // Writes rows [i, i + height) x depths [k, k + width) to out, in the order of along_depth, with ld
  // numbers from one run to the next.
  std::function<void(Index i, Index height, Index k, Index width, double* out, Index ld)> read;

  // Of the numbers that read() starts from, if they are in memory as a matrix.
  Whereabouts memory = {};

  Whereabouts from(Index i, Index k) const {
    return {memory.address + i * memory.row_step + k * memory.col_step, memory.row_step, memory.col_step};
  }

  // It refers to this operand.
  Operand transposed() const {
    return {depth,
            rows,
            !along_depth,
            [this](Index k, Index width, Index i, Index height, double* out, Index ld) {
              read(i, height, k, width, out, ld);
            },
            {memory.address, memory.col_step, memory.row_step}};
  }

  Strided<double> layout(const double* tile, Index ld) const {
    return along_depth ? Strided<double>{tile, ld, 1} : Strided<double>{tile, 1, ld};
  }
};

using Tile = Eigen::Map<Matrix, Eigen::Unaligned, Eigen::OuterStride<>>;

// The operand x, or x' if transposed. x must outlive it.
inline Operand as_operand(const MatrixView& x, bool transposed = false) {
  const Eigen::Map<const Matrix, Eigen::Unaligned, Eigen::OuterStride<>> map(
      x.data(), x.rows(), x.cols(), Eigen::OuterStride<>(x.outerStride()));
  return {transposed ? x.cols() : x.rows(), transposed ? x.rows() : x.cols(), transposed,
          [map, transposed](Index i, Index height, Index k, Index width, double* out, Index ld) {
            const auto block = transposed ? map.block(k, i, width, height) : map.block(i, k, height, width);
            Tile(out, block.rows(), block.cols(), Eigen::OuterStride<>(ld)) = block;
          }};
}

}  // namespace lagfactor
