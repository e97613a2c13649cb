// The first stage of the adaptive rank rule: the panel Z = diag(w) (Y - 1 m') diag(d), weighted so that its
// noise has about the same variance in every row and every series. Weights change no rank, but they take
// from the spectrum the spikes that wild rows, changing volatility and uneven series would give it.
#pragma once

#include "factor/filtered.hpp"
#include "moments/source.hpp"

namespace lagfactor {

class Balanced {
 public:
  // The noise is judged by what `removed` principal components leave. Finds up to count eigenvalues.
  Balanced(std::shared_ptr<Source> source, Index removed, Index count);

  const Vector& eigenvalues() const { return pairs_.values; }
  const Panel& panel() const { return *source_->panel(); }

  // Z less its `rank` leading components is diag(w) (Y - scores loadings') diag(d). Column 0 is the mean.
  struct Common {
    Matrix scores, loadings;
  };
  Common common(Index rank) const;

  Vector row_weights;  // w, of length one
  Vector copies;       // how many series equal each one, up to sign and scale

 private:
  FilteredPanel weighted() const;

  std::shared_ptr<Source> source_;
  Vector mean_, series_weights_;
  Eigenpairs pairs_;
};

}  // namespace lagfactor
