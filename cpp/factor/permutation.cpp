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

Matrix shuffled(const MatrixView& scores, Random& random) {
  std::vector<Index> order(scores.rows());
  std::iota(order.begin(), order.end(), 0);
  for (Index t = scores.rows() - 1; t > 0; --t) std::swap(order[t], order[random.bits() % (t + 1)]);
  return scores(order, Eigen::all);
}

Matrix flipped(const MatrixView& scores, Random& random) {
  Vector signs(scores.rows());
  for (double& sign : signs) sign = random.bits() % 2 ? 1 : -1;
  return signs.asDiagonal() * scores;
}

}  // namespace

Matrix permutation_spectra(const MatrixView& scores, const Lags& lags, bool centre, Index count,
                           std::uint64_t seed) {
  // Each draw has its own stream, so the result does not depend on the threads.
  std::vector<std::uint64_t> seeds(2 * count + 1);
  Random seeder(seed);
  for (std::uint64_t& own : seeds) own = seeder.bits();
  Matrix spectra(scores.cols(), seeds.size());
  parallel_for(seeds.size(), [&](Index draw) {
    Random random(seeds[draw]);
    spectra.col(draw) = dependence_spectrum(draw == 0       ? Matrix(scores)
                                            : draw <= count ? shuffled(scores, random)
                                                            : flipped(scores, random),
                                            lags, centre);
  });
  return spectra;
}

}  // namespace lagfactor
