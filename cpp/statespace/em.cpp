#include "statespace/em.hpp"

#include <cmath>
#include <numeric>

#include "statespace/dynamics.hpp"
#include "statespace/series.hpp"

namespace lagfactor::statespace {
namespace {

// The moments of factors first, ..., first + size - 1.
PathMoments path_moments(const FactorMoments& factors, Index order, Index first, Index size) {
  const Index months = factors.means.rows();
  PathMoments out{Matrix(order * size, order * size), Matrix((order + 1) * size, (order + 1) * size),
                  months - order};
  for (Index a = 0; a <= order; ++a) {
    for (Index b = a; b <= order; ++b) {
      const auto put = [&](Matrix& moments, Index begin, Index end) {
        const Matrix sum = factors.sum(b - a, begin - a, end - a).block(first, first, size, size);
        moments.block(a * size, b * size, size, size) = sum;
        moments.block(b * size, a * size, size, size) = sum.transpose();
      };
      put(out.later, order, months);
      if (b < order) put(out.first, order - 1, order);
    }
  }
  return out;
}

void improve_block(const FactorMoments& factors, Index first, Index size, Parameters& model) {
  const Index r = model.rank(), order = model.order();
  Matrix transition(size, size * order), shock = model.shock.block(first, first, size, size);
  const auto whole = [&](Index lag) { return model.transition.block(first, lag * r + first, size, size); };
  for (Index lag = 0; lag < order; ++lag) transition.middleCols(lag * size, size) = whole(lag);
  improve_dynamics(path_moments(factors, order, first, size), transition, shock);
  for (Index lag = 0; lag < order; ++lag) whole(lag) = transition.middleCols(lag * size, size);
  model.shock.block(first, first, size, size) = shock;
}

}  // namespace

double em_step(const Observations& data, const Restrictions& restrictions, Parameters& model) {
  check_shapes(data, model);
  const Matrix& loads = restrictions.loads;
  const std::vector<Index>& blocks = restrictions.blocks;
  require_shapes(loads.rows() == data.series() && loads.cols() == model.rank() &&
                 std::accumulate(blocks.begin(), blocks.end(), Index{0}) == model.rank());
  const Posterior posterior(data, model);
  if (!std::isfinite(posterior.log_likelihood())) return NAN;
  FactorMoments factors(posterior, model.order(), data.weights.cols() > 0);
  Index first = 0;
  for (const Index size : blocks) improve_block(factors, first, size, model), first += size;
  for (Index i = 0; i < data.series(); ++i) {
    check_interrupt();
    improve_series(data, restrictions, factors, i, model);
  }
  return posterior.log_likelihood();
}

}  // namespace lagfactor::statespace
