#include "factor/permutation.hpp"

#include <numeric>

#include "linalg/small.hpp"
#include "linalg/thin.hpp"
#include "runtime/random.hpp"

namespace lagfactor {
namespace {

Vector dependence_spectrum(const MatrixView& scores, const Lags& lags, bool centre) {
  const Index n = scores.rows(), size = scores.cols();
  Matrix total = Matrix::Zero(size, size);
  for (Index lag : lags) {
    const Matrix products = inner(scores.bottomRows(n - lag), scores.topRows(n - lag));
    Matrix symmetric = products + products.transpose();
    if (centre) {
      const Vector values = dense_eigenvalues(symmetric);
      symmetric.diagonal().array() -= (values[size / 2] + values[(size - 1) / 2]) / 2;
    }
    total += combine(symmetric, symmetric);
  }
  return dense_eigenvalues(total);
}

}  // namespace

Matrix permutation_spectra(const MatrixView& scores, const Lags& lags, bool centre, Index shuffles,
                           std::uint64_t seed) {
  // Each shuffle has its own stream, so the result does not depend on the threads.
  std::vector<std::uint64_t> seeds(shuffles + 1);
  Random seeder(seed);
  for (std::uint64_t& own : seeds) own = seeder.bits();
  Matrix spectra(scores.cols(), shuffles + 1);
  parallel_for(shuffles + 1, [&](Index shuffle) {
    std::vector<Index> order(scores.rows());
    std::iota(order.begin(), order.end(), 0);
    Random random(seeds[shuffle]);
    for (Index t = scores.rows() - 1; shuffle > 0 && t > 0; --t)
      std::swap(order[t], order[random.bits() % (t + 1)]);
    spectra.col(shuffle) = dependence_spectrum(Matrix(scores(order, Eigen::all)), lags, centre);
  });
  return spectra;
}

}  // namespace lagfactor
