// Aligned, padded storage for the kernels.
#pragma once

#include <cstring>
#include <memory>

#include "linalg/kernels.hpp"
#include "linalg/matrix.hpp"

namespace lagfactor {

constexpr Index round_up(Index value, Index step) { return (value + step - 1) / step * step; }

// A leading dimension of whole cache lines whose columns do not all fall in the same cache sets.
constexpr Index spread(Index size) {
  return round_up(size, kBlock) + (round_up(size, kBlock) % 64 ? 0 : kBlock);
}

// Cache-line-aligned memory. A few released blocks are kept for the next fit, since fresh pages
// cost a small fit as much as its arithmetic.
struct Release {
  std::size_t bytes;
  void operator()(void* block) const;
};
std::unique_ptr<void, Release> allocate(std::size_t bytes);

// The threads share a large block, and with it the faults of its fresh pages.
void zero_bytes(void* block, std::size_t bytes);

// An uninitialised array.
template <class T>
class Buffer {
 public:
  explicit Buffer(Index size = 0) : block_(allocate(size * sizeof(T))) {}
  T* data() const { return static_cast<T*>(block_.get()); }

 private:
  std::unique_ptr<void, Release> block_;
};

// A column-major matrix, zero at first, whose rows are padded with zeros to a multiple of the vector width.
template <class T>
class Padded {
 public:
  using Dense = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
  using Map = Eigen::Map<Dense, Eigen::Unaligned, Eigen::OuterStride<>>;

  Padded(Index rows, Index cols) : Padded(rows, cols, round_up(rows, 64 / sizeof(T)), cols) {}
  template <class Derived>
  explicit Padded(const Eigen::MatrixBase<Derived>& values) : Padded(values.rows(), values.cols()) {
    map() = values.template cast<T>();
  }
  Padded(const Padded& other) : Padded(other.rows_, other.cols_, other.ld_, other.stored_cols_) {
    std::memcpy(data(), other.data(), bytes());
  }
  Padded(Padded&&) = default;
  Padded& operator=(Padded&&) = default;

  // Padded on both sides to whole blocks. A symmetric one holds the blocks on and below the diagonal.
  static Padded square(Index size) { return {size, size, spread(size), round_up(size, kBlock)}; }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index ld() const { return ld_; }
  T* data() const { return buffer_.data(); }
  T* column(Index j) const { return data() + j * ld_; }
  Map map() const { return {data(), rows_, cols_, Eigen::OuterStride<>(ld_)}; }
  void clear() { zero_bytes(data(), bytes()); }

 private:
  Padded(Index rows, Index cols, Index ld, Index stored_cols)
      : rows_(rows), cols_(cols), ld_(ld), stored_cols_(stored_cols), buffer_(ld * stored_cols) {
    clear();
  }
  std::size_t bytes() const { return ld_ * stored_cols_ * sizeof(T); }

  Index rows_, cols_, ld_, stored_cols_;
  Buffer<T> buffer_;
};

using Square = Padded<double>;

// Copies between layouts, compiled once and for speed. symmetric_matrix reads the lower triangle.
Square padded_square(const MatrixView& a);
Matrix dense_matrix(const MatrixView& a);
Matrix symmetric_matrix(const MatrixView& lower);
Matrix symmetric_matrix(const Padded<float>& lower);

}  // namespace lagfactor
