#include "checks.hpp"
#include "factor/survey.hpp"
#include "moments/panel_source.hpp"

namespace lagfactor::selftest {
namespace {

constexpr Index kComponents = 8, kRank = 3;

// From answers.py: the leading eigenvalues, then the sum of the absolute loadings of each factor.
struct KnownFit {
  Index rows, cols;
  double answers[2 * kRank];
};
// Tall, wide, and large enough to start in single precision.
constexpr KnownFit kKnownFits[] = {
    {300, 40, {3.6446930522, 2.54653864857, 2.13749654223, 5.59895752642, 5.5302013237, 5.06263909639}},
    {60, 400, {45.6748076653, 28.5656433663, 17.4216332416, 16.5885850402, 16.6980823205, 16.3748063475}},
    {700, 500, {45.3297045575, 42.5409340537, 32.2273632977, 19.2497600889, 19.0351115299, 18.7229892529}},
};

Matrix factor_panel(Index rows, Index cols) {
  Matrix factors = random_matrix(rows, kRank, 1);
  for (Index t = 1; t < rows; ++t) factors.row(t) += 0.8 * factors.row(t - 1);
  return plain_product(factors, random_matrix(kRank, cols, 2)) + random_matrix(rows, cols, 3);
}

}  // namespace

void check_fits() {
  Plan plan{};
  plan.method = "wauto";
  plan.lags = {1};
  plan.spectrum_size = plan.q_max = 15;
  for (const KnownFit& known : kKnownFits) {
    const Matrix y = factor_panel(known.rows, known.cols);
    const RowMatrix by_row = y;
    const RawPanel panel = team_size() == 1 ? RawPanel::of(y) : RawPanel::of(by_row);
    const Survey survey(panel_source(panel, Scaling(column_stats(panel), true)), plan);
    const Matrix loadings = survey.sandwich->directions(kComponents, kRank).vectors;
    const std::string fit = "the fit of " + std::to_string(known.rows) + " x " + std::to_string(known.cols);
    expect_close(survey.sandwich->spectra.row(kComponents - 1).head(kRank).transpose(),
                 Vector::Map(known.answers, kRank), 1e-8, fit + ": eigenvalues");
    expect_close(loadings.cwiseAbs().colwise().sum().transpose(), Vector::Map(known.answers + kRank, kRank),
                 1e-8, fit + ": loadings");
  }
}

}  // namespace lagfactor::selftest
