// The heavy part of a fit: the small tables from which Python chooses q and the rank.
#pragma once

#include <string>

#include "factor/sandwich.hpp"
#include "factor/unweighted.hpp"

namespace lagfactor {

struct Plan {
  std::string method;  // "cov", "auto", or a weighted method
  Lags lags;
  Index spectrum_size;  // eigenvalues needed to choose the rank
  Index q_max;
  std::optional<SketchRequest> sketch;  // for panels whose short side is at least sketch_side
  Index sketch_side;
  double outside_energy;  // of what a compressed panel has lost
};

struct Survey {
  Survey(std::shared_ptr<Source> source, const Plan& plan);

  std::shared_ptr<Source> source;
  double outside_energy;
  Index numerical_rank = 0;  // of the panel, counted no further than the plan needs
  std::shared_ptr<Sandwich> sandwich;
  std::shared_ptr<Unweighted> unweighted;
};

}  // namespace lagfactor
