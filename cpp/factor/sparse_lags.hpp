// T(k): the lag sums C(k) with their small entries set to zero. They are formed from the panel a tile at a
// time, and only the entries that survive are ever stored.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

#include "moments/panel.hpp"
#include "moments/source.hpp"

namespace lagfactor {

class SparseLags {
 public:
  // Entries below `cut` in size go. Up to `budget` bytes of the rest are kept from one product to the next;
  // the others are formed again.
  SparseLags(std::shared_ptr<Source> from, Lags wanted, double cut, double budget);

  // [T(k) v for k in lags].
  Matrix times(const MatrixView& v);
  // sum_k T(k) T(k)' v.
  Matrix square_times(const MatrixView& v);
  // The lower blocks of that sum itself, for a panel of few series.
  Square square_sum();

  // The share of the entries that survive. A product must have been taken.
  double density() const;

  const std::shared_ptr<Source> source;
  const Lags lags;

 private:
  struct SparseTile {
    std::vector<std::uint16_t> places;  // row + 256 column
    std::vector<double> values;
  };
  using Strip = std::vector<SparseTile>;  // some columns of one T(k), from top to bottom
  using Block = Padded<double>;           // one vector a row
  struct Scratch;
  using Visit = std::function<void(const Strip&, Index lag_number, Index left, Scratch&, Block& sum)>;

  Matrix sum_over_strips(Index rows, Index cols, const Visit& visit);
  Strip form(Index task, Scratch& scratch);
  void multiply(const Strip& strip, Index left, bool transposed, const Block& in, Index from, Block& out,
                Index to, Scratch& scratch) const;

  double cut_;
  Index stride_;
  Buffer<double> packed_;  // the panel, as the kernels read it
  std::vector<std::optional<Strip>> kept_;
  std::vector<Index> entries_;  // of each strip
  std::atomic<std::int64_t> room_;
};

}  // namespace lagfactor
