#include "factor/survey.hpp"

#include <algorithm>

namespace lagfactor {

Survey::Survey(std::shared_ptr<Source> from, const Plan& plan)
    : source(std::move(from)), outside_energy(plan.outside_energy) {
  if (plan.sketch) source->allow_sketch(*plan.sketch, plan.sketch_side);
  if (plan.method != "cov" && source->rows() <= plan.lags.back())
    throw std::invalid_argument("the panel is shorter than its lags");
  if (source->energy() <= source->floor()) return;
  const Index most = std::min(source->rows(), source->cols()), size = std::min(plan.spectrum_size, most);

  if (plan.method == "auto") {
    unweighted = std::make_shared<Unweighted>(source, plan.lags, size);
    // The panel's rank is at least that of S(k) S(k)', which usually spares a decomposition of S(0).
    const Vector& spectrum = unweighted->spectrum;
    const bool full = spectrum[size - 1] > 1e-12 * spectrum[0] && source->energy() > 1e4 * source->floor();
    numerical_rank = full ? size : source->eigenvalues(size).size();
  } else if (plan.method == "cov") {
    numerical_rank = source->eigenvalues(size).size();
  } else {
    numerical_rank = source->eigenvalues(std::max(size, plan.q_max)).size();
    const Index q_max = std::min({plan.q_max, numerical_rank, source->rows() - plan.lags.back()});
    if (q_max > 0)
      sandwich = std::make_shared<Sandwich>(*source, source->principal_blocks(q_max, plan.lags), plan.lags,
                                            outside_energy);
  }
}

}  // namespace lagfactor
