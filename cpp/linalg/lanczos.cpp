#include "linalg/lanczos.hpp"

#include <utility>

#include "linalg/krylov.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

constexpr Index kDenseOrder = 24;  // up to here a dense solver is as quick
constexpr Index kProbeSteps = 80;
constexpr double kMissProbability = 1e-5;

constexpr double kRitzTolerance = 1e-11;  // the residual sought, relative to each eigenvalue

// Eigenpairs of the tridiagonal matrix. They are Ritz pairs of A, with residuals beta |last entry|.
Eigenpairs ritz_pairs(const Krylov<double>& krylov, Index count) {
  const Index steps = krylov.steps();
  const double unit = std::exp2(std::ceil(std::log2(krylov.norm)));
  const Vector diagonal = Vector::Map(krylov.alpha.data(), steps) / unit;
  const Vector off = Vector::Map(krylov.beta.data(), steps) / unit;
  Vector values(round_up(count, kBlock));
  Matrix vectors(values.size(), steps);
  const Buffer<double> work(4 * kBlock * steps);
  kernels().tridiagonal_pairs(diagonal.data(), off.data(), steps, values.size(), values.data(),
                              vectors.data(), work.data());
  return {unit * values.head(count), vectors.topRows(count).transpose()};
}

// A Krylov space holds one vector of each eigenspace, so it misses repeats. Probe what lies outside it from
// a random start v. The probe's polynomials satisfy |u'v| p_j(lambda) <= 1 for an eigenpair (lambda, u), and
// grow with lambda beyond their roots. Once p_j(threshold) is large, an eigenvalue above the threshold would
// need a start almost orthogonal to its vector, which has probability below kMissProbability.
bool nothing_missed(Krylov<double>& krylov, Index order, double threshold) {
  if (krylov.steps() == order) return true;
  krylov.restart_outside(threshold);
  double previous = 0, polynomial = 1;
  for (Index probes = 0; probes < kProbeSteps; ++probes) {
    const double coupling = krylov.beta.back();
    krylov.step();
    const double next = (threshold - krylov.alpha.back()) * polynomial - coupling * previous;
    if (!(next > 0)) return false;  // a Ritz value above the threshold
    if (next * kMissProbability > krylov.beta.back() * std::sqrt(order)) return true;
    previous = std::exchange(polynomial, next / krylov.beta.back());
  }
  return false;
}

Index count_above(const Vector& values, double floor) { return (values.array() > floor).count(); }

}  // namespace

std::optional<Eigenpairs> lanczos(const Square& a, const EigenRequest& request) {
  const Index order = a.rows(), count = request.count;
  const Index limit = std::min<Index>(order, 8 * count + 150 + 8 * std::sqrt(order));
  Krylov<double> krylov(a, std::min(order, limit + kProbeSteps));
  krylov.restart(request.start);

  Eigenpairs ritz;
  for (Index target = count + 10;;) {
    while (krylov.steps() < std::min(target, limit)) krylov.step();
    if (!(krylov.norm > 0)) return std::nullopt;
    ritz = ritz_pairs(krylov, count);
    const double noise =
        std::max(request.floor, 1e-2 * std::numeric_limits<double>::epsilon() * ritz.values[0]);
    const auto allowed =
        (ritz.values.array() > request.floor).select(kRitzTolerance * ritz.values.array(), noise);
    const double excess =
        (krylov.beta.back() * ritz.vectors.bottomRows(1).transpose().array().abs() / allowed).maxCoeff();
    if (excess <= 1) break;
    if (krylov.steps() == limit || !std::isfinite(excess)) return std::nullopt;
    // Residuals seldom fall faster than tenfold in two steps, so look again when they might be small enough.
    target = krylov.steps() + 1 + static_cast<Index>(2 * std::log10(excess));
  }

  const Index kept = count_above(ritz.values, request.floor);
  // Vectors overlap by about epsilon |T| / gap. Removing that is harmless, unless the gap is as good as 0.
  const Matrix overlaps = inner(ritz.vectors.leftCols(kept), ritz.vectors.leftCols(kept));
  if (!((overlaps - Matrix::Identity(kept, kept)).norm() < 0.01)) return std::nullopt;
  const double threshold = std::max(ritz.values[count - 1] * (1 + 2 * kRitzTolerance), request.floor);
  const Index returned = kept < count ? kept : std::min(count + request.spare, krylov.steps());
  if (returned > count) ritz = ritz_pairs(krylov, returned);
  ritz.vectors.leftCols(kept) = combine(ritz.vectors.leftCols(kept), whitener(overlaps));
  if (!nothing_missed(krylov, order, threshold)) return std::nullopt;
  return Eigenpairs{ritz.values.head(returned), krylov.combination(ritz.vectors.leftCols(returned))};
}

Eigenpairs leading_eigenpairs(const Square& a, const EigenRequest& request) {
  const Index count = std::min(request.count, a.rows());
  if (a.rows() > kDenseOrder && count > 0 && 2 * count <= a.rows()) {
    if (auto pairs = lanczos(a, request)) return std::move(*pairs);
  }
  const Eigenpairs pairs = dense_eigenpairs(a.map(), count);
  const Index kept = count_above(pairs.values, request.floor);
  return {pairs.values.head(kept), pairs.vectors.leftCols(kept)};
}

}  // namespace lagfactor
