#include "moments/panel_source.hpp"

#include "linalg/lapack.hpp"
#include "linalg/refine.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

// Single precision saves at least half of the d^2 D operations of a Gram matrix, d being the short side, and
// half the traffic of each Lanczos step. Refining costs thin passes over the panel, of about count d D each:
// one for a tall panel and two for a wide one. The sizes at which the two balance were measured.
bool single_precision_pays(Index rows, Index cols, Index count) {
  return std::min(rows, cols) >= (rows < cols ? 38 : 32) * std::max<Index>(count, 15);
}

constexpr Index kRowsPerKeptBlock = 20, kMostKeptCells = 8'000'000;
constexpr double kRoughEntries = 2e-7;  // errors in single precision, over the mean of the diagonal

// What tall and wide panels share: the Gram matrix G of the short side.
class PanelSource : public Source {
 public:
  PanelSource(Panel panel, double energy, bool even_scales)
      : Source(panel.rows(), panel.cols(), energy), panel_(std::move(panel)), even_scales_(even_scales) {}

  const Panel* panel() const override { return &panel_; }
  Matrix first_rows(Index count) override { return panel_.middle_rows(0, count); }
  Matrix last_rows(Index count) override { return panel_.middle_rows(rows() - count, count); }

  void allow_sketch(const SketchRequest& request, Index side) override {
    // Its small algebra is a fixed cost, which a nearly square panel of the least side does not repay.
    if (std::min(rows(), cols()) >= side && rows() * cols() / 3 >= side * side) sketch_ = request;
  }

 protected:
  bool wide() const { return rows() < cols(); }
  Operand short_side() const { return wide() ? panel_.by_time() : panel_.by_series(); }

  const Square& exact_gram() {
    rough_gram_.reset();
    if (!gram_) gram_ = gram<double>(short_side());
    return *gram_;
  }

  // False if it is of no use for finding count vectors.
  bool form_rough_gram(Index count) {
    if (gram_ || !even_scales_ || !single_precision_pays(rows(), cols(), count)) return false;
    if (rough_gram_) return true;
    rough_gram_ = gram<float>(short_side());
    rough_error_ = kRoughEntries * energy() / rough_gram_->rows();
    return true;
  }

  Eigenpairs decompose(Index count) override {
    if (sketch_ && 8 * count <= std::min(rows(), cols())) return sketched(count);
    if (form_rough_gram(count)) {
      auto pairs = refined_eigenpairs(short_side(), *rough_gram_, count);
      if (pairs && pairs->values[count - 1] > floor()) return std::move(*pairs);
    }
    return leading_eigenpairs(exact_gram(), {count, floor(), guess_});
  }

  // A tall panel's vectors must stay Ritz vectors, since their scores are taken to be orthogonal.
  Eigenpairs sketched(Index count) const {
    Sketch sketch(std::min(rows(), cols()), count, floor(), *sketch_);
    while (!sketch.absorb(gram_times(short_side(), sketch.block()))) continue;
    return {sketch.pairs().values, wide() ? sketch.improved_vectors() : sketch.pairs().vectors};
  }

  // What the factors leave takes over the Gram matrix, unless they are so large that too much would cancel.
  template <class Same>
  std::shared_ptr<Source> remove_as(const MatrixView& loadings) const {
    Panel less = panel_.without(loadings);
    const double left = std::max(0.0, energy() - less.removed_scores().squaredNorm());
    const auto rest = std::make_shared<Same>(std::move(less), left, even_scales_);
    PanelSource& other = *rest;
    if (left < 0.01 * energy()) return rest;
    const Matrix& scores = other.panel_.removed_scores();
    if (gram_) other.gram_ = deflated(*gram_, loadings, scores);
    if (rough_gram_) other.rough_gram_ = deflated(*rough_gram_, loadings, scores);
    other.rough_error_ = rough_error_;
    if (const Matrix& vectors = known_pairs().vectors; vectors.cols() > loadings.cols())
      other.guess_ = vectors.rightCols(vectors.cols() - loadings.cols()).rowwise().sum();
    return rest;
  }

  // Y Y' loses F F' for the factors F = Y A. Y' Y loses A H' + H A', with H = G A - A (A' G A) / 2.
  template <class T>
  Padded<T> deflated(const Padded<T>& g, const MatrixView& a, const Matrix& factors) const {
    if (wide()) return less_outer(g, factors, factors);
    const Matrix image = symmetric_times(g, a), h = image - combine(a, inner(a, image) / 2);
    return less_outer(less_outer(g, a, h), h, a);
  }

  // v' G v, from the Gram matrix if there is one and from the panel if not.
  Matrix gram_form(const MatrixView& v) const {
    return gram_ ? inner(v, symmetric_times(*gram_, v)) : projected_gram(short_side(), v);
  }

  Panel panel_;
  bool even_scales_;  // no column is so small that its products underflow in single precision
  std::optional<Square> gram_;
  std::optional<Padded<float>> rough_gram_;
  double rough_error_ = 0;
  std::optional<SketchRequest> sketch_;
  Vector guess_;  // starts the eigensolver
};

// n >= p: G = C(0).
class TallSource final : public PanelSource {
 public:
  using PanelSource::PanelSource;

  Matrix times(const MatrixView& v, const Lags& lags) override { return lagged_times(short_side(), v, lags); }
  Matrix covariance(const MatrixView& v) override { return gram_form(v) / rows(); }
  LagSums lag_sums(const Lags& lags) override {
    return {lag_products<double>(short_side(), lags), identity_lift()};
  }

  Matrix principal_scores(Index count) override {
    const Eigenpairs& pairs = principal(count);
    Matrix scores = panel_.scores(pairs.vectors.leftCols(count));
    scores.colwise().normalize();
    return scores;
  }

 private:
  std::shared_ptr<Source> remove(const MatrixView& loadings) override {
    return remove_as<TallSource>(loadings);
  }
};

// n < p: G = Y Y'. A p-vector is carried as the n-vector w of Y' w until the very end.
class WideSource final : public PanelSource {
 public:
  using PanelSource::PanelSource;

  Matrix principal_scores(Index count) override { return principal(count).vectors.leftCols(count); }
  Directions principal_directions(Index count) override { return lift(principal_scores(count)); }

  // C(k) V = Y' (U delayed by k rows), so B' B needs G alone. Without G it takes a pass, and B is then kept
  // if it is small, in itself and beside the panel, which saves another.
  LagBlocks principal_blocks(Index count, const Lags& lags) override {
    const Matrix scores = principal_scores(count), shifted = delayed(scores, lags);
    if (!gram_ && kRowsPerKeptBlock * shifted.cols() <= rows() && cols() * shifted.cols() <= kMostKeptCells) {
      Matrix blocks = lagfactor::times(panel_.by_series(), shifted), gram = inner(blocks, blocks);
      return {std::move(gram), scores.bottomRows(lags.back()),
              [self = share(), shifted, blocks = std::move(blocks)](const Matrix& coefficients) {
                return self->directions(combine(shifted, coefficients), combine(blocks, coefficients));
              }};
    }
    return {gram_form(shifted), scores.bottomRows(lags.back()),
            [self = share(), shifted](const Matrix& coefficients) {
              return self->lift(combine(shifted, coefficients));
            }};
  }

  TimeGram time_gram(bool may_be_rough) override {
    const bool rough = may_be_rough && form_rough_gram(0);
    if (!rough) exact_gram();
    return {[self = share()](const Matrix& w) { return self->stored_times(w); }, rough ? rough_error_ : 0,
            [self = share()](const Matrix& w) { return gram_times(self->short_side(), w); },
            [self = share()](const Matrix& w) { return self->lift(w); }};
  }

  // G = Z Z' makes Z the panel in an orthonormal basis of its row space.
  LagSums lag_sums(const Lags& lags) override {
    const auto root = std::make_shared<GramRoot>(exact_gram().map());
    return {lag_products<double>(as_operand(root->z, true), lags),
            [self = share(), root](const Matrix& vectors) { return self->lift(root->preimage(vectors)); }};
  }

  Matrix times(const MatrixView& v, const Lags& lags) override {
    return lagfactor::times(panel_.by_series(), delayed(panel_.scores(v), lags));
  }

  Matrix covariance(const MatrixView& v) override {
    const Matrix scores = panel_.scores(v);
    return inner(scores, scores) / rows();
  }

 private:
  std::shared_ptr<WideSource> share() { return std::static_pointer_cast<WideSource>(shared_from_this()); }

  static Matrix delayed(const Matrix& scores, const Lags& lags) {
    const Index n = scores.rows(), count = scores.cols();
    Matrix out = Matrix::Zero(n, count * lags.size());
    for (std::size_t j = 0; j < lags.size(); ++j)
      out.block(lags[j], j * count, n - lags[j], count) = scores.topRows(n - lags[j]);
    return out;
  }

  // The directions of Y' w.
  Directions lift(const Matrix& w) const { return directions(w, lagfactor::times(panel_.by_series(), w)); }

  Matrix stored_times(const Matrix& w) const {
    return gram_ ? symmetric_times(*gram_, w) : symmetric_times(*rough_gram_, w);
  }

  // The factors of vectors = Y' w are G w = U values U' w + G (the rest of w), for the known pairs. If the
  // second term is small enough beside the first, the rough matrix gives it and a pass is saved.
  Matrix factors_of(const Matrix& w, const Matrix& vectors) const {
    if (gram_) return stored_times(w);
    if (const auto& [values, u] = known_pairs(); rough_gram_ && values.size() > 0) {
      const Matrix inside = inner(u, w), rest = stored_times(w - combine(u, inside));
      Matrix factors = rest + combine(u, values.asDiagonal() * inside - inner(u, rest));
      const auto lengths = [](const Matrix& x) -> Eigen::ArrayXd { return x.colwise().norm(); };
      const double most = values[values.size() - 1];  // by which G stretches the rest
      if ((rough_error_ * most * lengths(w).square() < 1e-10 * lengths(factors).square()).all())
        return factors;
    }
    return panel_.scores(vectors);
  }

  Directions directions(const Matrix& w, const Matrix& vectors) const {
    Matrix factors = factors_of(w, vectors);
    const Matrix white = whitener(inner(vectors, vectors));
    factors = combine(factors, white);
    return {combine(vectors, white), inner(factors, factors) / rows()};
  }

  std::shared_ptr<Source> remove(const MatrixView& loadings) override {
    return remove_as<WideSource>(loadings);
  }
};

}  // namespace

std::shared_ptr<Source> panel_source(const RawPanel& y, const Scaling& scaling) {
  const Eigen::ArrayXd spread = scaling.deviation.array() * scaling.weight.array();
  const double energy = y.rows * spread.square().sum();
  const bool even_scales = (spread == 0 || spread > 1e-9).all();
  Panel panel(y, scaling.mean, scaling.weight);
  if (y.rows < y.cols) return std::make_shared<WideSource>(std::move(panel), energy, even_scales);
  return std::make_shared<TallSource>(std::move(panel), energy, even_scales);
}

}  // namespace lagfactor
