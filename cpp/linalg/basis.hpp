// The vectors of a Krylov space of a symmetric A, and the two large products that extend it. They take
// Width columns at a time, for one read of A or of the basis.
#pragma once

#include <algorithm>
#include <cmath>

#include "linalg/dispatch.hpp"
#include "linalg/storage.hpp"

namespace lagfactor {

template <class T, Index Width>
class Basis {
 public:
  using Column = Eigen::Map<Eigen::Matrix<T, Eigen::Dynamic, 1>, Eigen::Aligned64>;

  Basis(const Padded<T>& a, Index capacity)
      : a_(a),
        size_(round_up(a.rows(), kBlock)),
        parts_(count_parts(size_ * size_ * Index{sizeof(T)})),
        vectors_(a.ld() * capacity),
        products_(a.ld() * Width * parts_),
        overlaps_(capacity * Width, parts_) {}

  Column column(Index j) const { return {vectors_.data() + j * a_.ld(), size_}; }

  // The columns from j + Width on = A times those from j on. Threads take equal areas of the triangle, and
  // every other product runs backwards, to start on what the cache still holds.
  void multiply(Index j) {
    const auto edge = [&](Index part) {
      return round_up(std::lround(size_ * (1 - std::sqrt(1 - double(part) / parts_))), 8);
    };
    const auto share = [&](Index part) {
      return part == 0 ? column(j + Width).data() : products_.data() + part * Width * a_.ld();
    };
    parallel_for(parts_, [&](Index part) {
      const Index begin = edge(part), end = edge(part + 1);
      std::fill_n(share(part), Width * a_.ld(), T{0});
      for (Index done = 0; done < end - begin; done += 32) {
        const Index width = std::min<Index>(32, end - begin - done),
                    left = j / Width % 2 ? end - done - width : begin + done;
        kernel_.symmetric_product(a_.data(), size_, a_.ld(), left, left + width, column(j).data(),
                                  share(part));
      }
    });
    for (Index part = 1; part < parts_; ++part)
      Column(share(0), Width * a_.ld()) += Column(share(part), Width * a_.ld());
  }

  // Takes from the columns from j on their parts along columns [first, j), and returns the coefficients, a
  // row for each of the former. Each thread owns the same rows of the basis at every step.
  Eigen::Map<const Eigen::Matrix<T, Width, Eigen::Dynamic>> project_out(Index j, Index first = 0) {
    const Index count = j - first;
    const bool alone = size_ * count * Width * Index{sizeof(T)} < kSharedBytes / 3;
    const Index parts = alone ? 1 : std::min<Index>(parts_, team_size());
    const auto over_rows = [&](auto kernel, bool own_overlaps) {
      parallel_for(parts, [&](Index part) {
        const Index top = size_ / kBlock * part / parts * kBlock,
                    bottom = size_ / kBlock * (part + 1) / parts * kBlock;
        kernel(column(first).data() + top, bottom - top, a_.ld(), count, column(j).data() + top,
               overlaps_.column(own_overlaps ? part : 0));
      });
    };
    over_rows(kernel_.inner_products, true);
    for (Index part = 1; part < parts; ++part)
      overlaps_.map().col(0).head(count * Width) += overlaps_.map().col(part).head(count * Width);
    over_rows(kernel_.subtract_combination, false);
    return {overlaps_.data(), Width, count};
  }

  // The first columns times these coefficients.
  Matrix combination(const MatrixView& coefficients) const {
    const typename Padded<T>::Dense weights = coefficients.cast<T>();
    Padded<T> out(size_, weights.cols());
    kernels_for<T>().thin_product(size_, out.cols(), weights.rows(), vectors_.data(), a_.ld(),
                                  {weights.data(), 1, weights.rows()}, out.data(), out.ld());
    return out.map().topRows(a_.rows()).template cast<double>();
  }

 private:
  static constexpr Index kSharedBytes = 600'000;  // below this, a product is too short to share

  // A matrix too large for the threads' own caches is cut finer, so that a faster thread does more.
  static Index count_parts(Index bytes) {
    return bytes < kSharedBytes || team_size() == 1 ? 1 : team_size() * (bytes < 10 * kSharedBytes ? 1 : 4);
  }

  static const KrylovKernels<T>& chosen_kernels() {
    if constexpr (Width == 1) {
      return kernels_for<T>().krylov;
    } else {
      static_assert(Width == kKrylovWidth);
      return kernels().block_krylov;
    }
  }

  const KrylovKernels<T>& kernel_ = chosen_kernels();
  const Padded<T>& a_;
  const Index size_, parts_;
  Buffer<T> vectors_, products_;
  Padded<T> overlaps_;
};

}  // namespace lagfactor
