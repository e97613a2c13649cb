#include "statespace/model.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace lagfactor::statespace {

void require_shapes(bool fit) {
  if (!fit) throw std::invalid_argument("the nowcaster's arrays do not fit together");
}

void check_shapes(const Observations& data, const Parameters& model) {
  const Index r = model.rank(), n = data.series();
  require_shapes(r > 0 && model.loadings.rows() == n && model.rho.size() == n && model.variance.size() == n);
  require_shapes(model.transition.rows() == r && model.order() > 0 && model.transition.cols() % r == 0);
  require_shapes(model.shock.rows() == r && model.shock.cols() == r);
  require_shapes(data.weights.rows() == kSpan && data.monthly() >= 0);
  require_shapes((model.rho.array().abs() < 1).all() && (model.variance.array() > 0).all());
  const Index empty = std::max(model.order(), kSpan - 1);
  require_shapes(data.months() > empty && data.values.topRows(empty).array().isNaN().all());
  for (Index i = data.monthly(), phase = -1; i < n; ++i) {
    for (Index t = 0; t < data.months(); ++t) {
      if (std::isnan(data.values(t, i))) continue;
      require_shapes(phase < 0 || phase == t % 3);
      phase = t % 3;
    }
  }
}

}  // namespace lagfactor::statespace
