// The second stage of the adaptive rank rule: what the clear factors leave, with each series whitened.
// Noise can no longer be predicted, however persistent it was; a faint factor still can.
#pragma once

#include "factor/balanced.hpp"

namespace lagfactor {

class Innovations {
 public:
  // Takes out `clear` components, and finds up to count components of the innovations of the rest.
  Innovations(std::shared_ptr<const Balanced> balanced, Index clear, Index count, Lags lags);

  Vector eigenvalues;

  // For orthonormal scores S, of the clear components and then of these: H_k is S[k:]' S[:-k] plus its
  // transpose, less the noise's median eigenvalue, in units that give chance entries a variance of 1.
  // These are the leading eigenpairs and the trace of sum_k H_k^2.
  Eigenpairs dependence;
  double total_dependence = 0;

  // The panel's loadings on the factors S coefficients, for orthonormal coefficients.
  Matrix loadings(const MatrixView& coefficients) const;

 private:
  void measure_dependence(Index clear);
  Matrix regress(const MatrixView& scores) const;

  std::shared_ptr<const Balanced> balanced_;
  Lags lags_;
  Vector shared_taps_;     // the mean of the series' filters
  Vector series_weights_;  // they give the innovations one variance
  Matrix scores_;
};

}  // namespace lagfactor
