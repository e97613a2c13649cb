// Thresholded autocovariances and covariances, and the regression on observed series that may precede them.
#include "bindings/bindings.hpp"
#include "factor/covariance.hpp"
#include "factor/regressors.hpp"
#include "factor/survey.hpp"
#include "factor/thresholded.hpp"

namespace lagfactor {

void bind_sparse(py::module_& module) {
  py::class_<SparseLags, std::shared_ptr<SparseLags>>(module, "SparseLags")
      .def(py::init([](const Survey& survey, const Lags& lags, double cut, double budget, int threads) {
             return run(threads,
                        [&] { return std::make_shared<SparseLags>(survey.source, lags, cut, budget); });
           }),
           "survey"_a, "lags"_a, "cut"_a, "budget"_a, "threads"_a)
      .def_property_readonly("density", &SparseLags::density)
      .def(
          "sandwich",
          [](SparseLags& self, const MatrixView& basis, const Sandwich& plain, int threads) {
            return run(threads,
                       [&] { return std::make_shared<Sandwich>(thresholded_sandwich(self, basis, plain)); });
          },
          "basis"_a, "plain"_a, "threads"_a);

  module.def(
      "count_rank",
      [](Survey& survey, Index size, int threads) {
        survey.numerical_rank = run(threads, [&] { return rank_up_to(*survey.source, size); });
      },
      "survey"_a, "size"_a, "threads"_a);

  py::class_<Pooled, std::shared_ptr<Pooled>>(module, "Pooled")
      .def(py::init([](std::shared_ptr<SparseLags> lagged, Index size, int threads) {
             return run(threads, [&] { return std::make_shared<Pooled>(lagged, size); });
           }),
           "lagged"_a, "size"_a, "threads"_a)
      .def_property_readonly("spectrum", [](const Pooled& self) { return self.spectrum; })
      .def_readonly("converged", &Pooled::converged)
      .def(
          "directions",
          [](Pooled& self, Index count, int threads) {
            Directions found = run(threads, [&] { return self.directions(count); });
            return std::pair(std::move(found.vectors), std::move(found.covariance));
          },
          "count"_a, "threads"_a);

  module.def(
      "orthonormal_columns",
      [](Matrix columns) {
        if (columns.rows() == 0) throw std::invalid_argument("the columns are empty");
        Orthonormal found(std::move(columns), false);
        return std::pair(std::move(found.basis), std::move(found.triangle));
      },
      "columns"_a);

  module.def(
      "mean_log_density",
      [](const py::array& y, const Vector& mean, const Vector& weight, const MatrixView& white, int threads) {
        const RawPanel raw = raw_panel(y);
        return run(threads, [&] { return mean_log_density(raw, mean, weight, white); });
      },
      "y"_a, "mean"_a, "weight"_a, "white"_a, "threads"_a);

  module.def(
      "regress",
      [](const py::array& y, Matrix basis, Matrix to_coefficients, bool intercept, Index window,
         int threads) {
        const RawPanel raw = raw_panel(y);
        const Design design{std::move(basis), std::move(to_coefficients), intercept, window};
        Regressed found = run(threads, [&] { return regress(raw, design); });
        return py::make_tuple(std::move(found.rest), std::move(found.coefficients), std::move(found.errors),
                              std::move(found.explained), std::move(found.gaps));
      },
      "y"_a, "basis"_a, "to_coefficients"_a, "intercept"_a, "window"_a, "threads"_a);

  py::class_<Exposures>(module, "Exposures")
      .def(py::init([](py::handle y, Matrix drivers, int threads) {
             const RawPanel raw = treated_panel(y);
             return run(threads, [&] { return Exposures(raw, std::move(drivers)); });
           }),
           "y"_a, "drivers"_a, "threads"_a)
      .def_property_readonly("basis", [](const Exposures& self) { return self.drivers.basis; })
      .def_property_readonly("triangle", [](const Exposures& self) { return self.drivers.triangle; })
      .def_readonly("specific", &Exposures::specific)
      .def_property_readonly("deviation", [](const Exposures& self) { return self.scaling.deviation; })
      .def_readonly("correlations", &Exposures::correlations)
      .def(
          "covariance",
          [](const Exposures& self, py::handle y, Matrix loadings, Vector specific, Vector to_correlation,
             double threshold, double floor, int threads) {
            const RawPanel raw = treated_panel(y);
            const CovarianceParts parts{std::move(loadings), std::move(specific), std::move(to_correlation),
                                        threshold, floor};
            return run(threads, [&] { return thresholded_covariance(raw, self, parts); });
          },
          "y"_a, "loadings"_a, "specific"_a, "to_correlation"_a, "threshold"_a, "floor"_a, "threads"_a);
}

}  // namespace lagfactor
