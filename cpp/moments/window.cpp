#include "moments/window.hpp"

namespace lagfactor {

void Window::move_to(Index begin, Index end) {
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

Eigen::ArrayXd Window::spread() const {
  return moments->products[0].map().diagonal().array().sqrt() / moments->unit.array();
}

}  // namespace lagfactor
