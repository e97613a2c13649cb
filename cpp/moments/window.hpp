// The moments of a window that slides or grows along a panel.
#pragma once

#include "moments/moments.hpp"

namespace lagfactor {

class Window {
 public:
  Window(const RawPanel& y, Lags lags) : y_(y), lags_(std::move(lags)) {}

  // Moves to rows [begin, end), by updating where that is cheaper and as accurate as starting again.
  void move_to(Index begin, Index end);

  std::shared_ptr<Moments> moments;
  const std::shared_ptr<Vector> guess = std::make_shared<Vector>();  // the last window's eigenvectors, summed

 private:
  Eigen::ArrayXd spread() const;

  RawPanel y_;
  Lags lags_;
  Index begin_ = 0, end_ = 0;
  Eigen::ArrayXd peak_;  // the largest root sum of squares of each column since the last fresh start
};

}  // namespace lagfactor
