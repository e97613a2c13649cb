#include "arma/search.hpp"
#include "bindings/bindings.hpp"

namespace lagfactor {

void bind_arma(py::module_& module) {
  py::class_<ArmaFit>(module, "ArmaFit")
      .def_property_readonly("ar", [](const ArmaFit& self) { return Vector(self.model.ar()); })
      .def_property_readonly("ma", [](const ArmaFit& self) { return Vector(self.model.ma()); })
      .def_readonly("log_likelihood", &ArmaFit::log_likelihood)
      .def_readonly("converged", &ArmaFit::converged);

  module.def(
      "arma_grid",
      [](const Vector& y, Index max_order) { return run(1, [&] { return fit_grid(y, max_order); }); }, "y"_a,
      "max_order"_a);

  module.def(
      "select_armas",
      [](const std::vector<Vector>& series, Index max_order, bool bic, bool stepwise, int threads) {
        std::vector<ArmaFit> fits(series.size());
        run(threads, [&] {
          parallel_for(series.size(), [&](Index i) {
            fits[i] = select_arma(series[i], max_order, bic ? std::log(series[i].size()) : 2.0, stepwise);
          });
        });
        return fits;
      },
      "series"_a, "max_order"_a, "bic"_a, "stepwise"_a, "threads"_a);

  module.def(
      "arma_forecast",
      [](const Vector& y, const Vector& ar, const Vector& ma, Index steps) {
        const Arma model = Arma::from_coefficients(ar, ma);
        const Filtered filtered = filter(y, {model}).front();
        return std::tuple{forecast(model, filtered, steps), filtered.log_likelihood, filtered.variance};
      },
      "y"_a, "ar"_a, "ma"_a, "steps"_a);
}

}  // namespace lagfactor
