#include "bindings/bindings.hpp"
#include "statespace/cells.hpp"
#include "statespace/em.hpp"

namespace lagfactor {
namespace {

// Reads a nowcast.parameters.NowcastParameters.
statespace::Parameters parameters_of(const py::object& given) {
  return {given.attr("loadings").cast<Matrix>(), given.attr("transition").cast<Matrix>(),
          given.attr("shock").cast<Matrix>(), given.attr("rho").cast<Vector>(),
          given.attr("variance").cast<Vector>()};
}

// Runs work(data, model, posterior) without the GIL.
template <class Work>
auto given_data(const MatrixView& values, const MatrixView& weights, const py::object& parameters,
                statespace::FactorPath* filtered, const Work& work) {
  const statespace::Observations data{values, weights};
  const statespace::Parameters model = parameters_of(parameters);
  return run(1, [&] {
    statespace::check_shapes(data, model);
    const statespace::Posterior posterior(data, model, filtered);
    if (!std::isfinite(posterior.log_likelihood())) {
      throw std::invalid_argument(
          "the likelihood is not finite: the VAR is not stationary, or a value is huge");
    }
    return work(data, model, posterior);
  });
}

}  // namespace

void bind_nowcast(py::module_& module) {
  using namespace statespace;
  module.def(
      "em_step", [](const MatrixView& values, const MatrixView& weights, const py::object& parameters,
                    Matrix loads, std::vector<Index> blocks, double largest_rho, double least_variance) {
        const Observations data{values, weights};
        const Restrictions restrictions{std::move(loads), std::move(blocks), largest_rho, least_variance};
        Parameters model = parameters_of(parameters);
        const double likelihood = run(1, [&] { return em_step(data, restrictions, model); });
        return py::make_tuple(likelihood, model.loadings, model.transition, model.shock, model.rho,
                              model.variance);
      });
  module.def("factor_path", [](const MatrixView& values, const MatrixView& weights,
                               const py::object& parameters, bool filtered) {
    FactorPath path;
    const double likelihood = given_data(values, weights, parameters, filtered ? &path : nullptr,
                                         [&](auto&, auto&, auto& posterior) {
                                           if (!filtered) path = smoothed_factors(posterior);
                                           return posterior.log_likelihood();
                                         });
    return py::make_tuple(likelihood, path.means, path.covariances);
  });
  module.def("expected_cells",
             [](const MatrixView& values, const MatrixView& weights, const py::object& parameters) {
               return given_data(values, weights, parameters, nullptr, expected_cells);
             });
  module.def("cell_moments", [](const MatrixView& values, const MatrixView& weights,
                                const py::object& parameters, const std::vector<Index>& series,
                                const std::vector<Index>& months) {
    return given_data(values, weights, parameters, nullptr, [&](auto& data, auto& model, auto& posterior) {
      Matrix out(2, Index(series.size()));
      for (Index k = 0; k < out.cols(); ++k) {
        const Cell cell(data, model, posterior, series[k], months.at(k));
        out(0, k) = cell.mean, out(1, k) = cell.variance;
      }
      return out;
    });
  });
  module.def("cell_weights", [](const MatrixView& values, const MatrixView& weights,
                                const py::object& parameters, Index series, Index month) {
    return given_data(values, weights, parameters, nullptr, [&](auto& data, auto& model, auto& posterior) {
      return Cell(data, model, posterior, series, month).weights(data, model);
    });
  });
}

}  // namespace lagfactor
