// The moments of a window that slides or grows along a panel.
#pragma once

#include "moments/moments.hpp"

namespace lagfactor {

class Window {
 public:
  Window(const RawPanel& y, Lags lags) : y_(y), lags_(std::move(lags)) {}

  // Moves to rows [begin, end), by updating where that is cheaper and as accurate as starting again.
  void move_to(Index begin, Index end) {
    const bool overlaps = moments && begin_ <= begin && end_ <= end && 2 * (begin - begin_) < end_ - begin_ &&
                          end_ - begin >= lags_.back();
    if (overlaps) {
      moments->append(y_.middle_rows(end_, end - end_));
      peak_ = peak_.max(spread());
      if (begin > begin_) moments->drop(y_.middle_rows(begin_, end - begin_), begin - begin_);
    }
    // Round-off stays behind when large values leave, and a column that became constant must read as one.
    if (!overlaps || (moments->stats().deviation.array() * std::sqrt(end - begin) < 0.03 * peak_).any()) {
      moments = std::make_shared<Moments>(y_.cols, lags_);
      moments->append(y_.middle_rows(begin, end - begin));
      peak_ = spread();
    }
    begin_ = begin;
    end_ = end;
  }

  std::shared_ptr<Moments> moments;
  const std::shared_ptr<Vector> guess = std::make_shared<Vector>();  // the last window's eigenvectors, summed

 private:
  Eigen::ArrayXd spread() const {
    return moments->products[0].map().diagonal().array().sqrt() / moments->unit.array();
  }

  RawPanel y_;
  Lags lags_;
  Index begin_ = 0, end_ = 0;
  Eigen::ArrayXd peak_;  // the largest root sum of squares of each column since the last fresh start
};

}  // namespace lagfactor
