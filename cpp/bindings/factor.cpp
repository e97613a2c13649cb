// Surveys read the caller's array without owning it: Python keeps it alive for the length of a fit.
#include "bindings/bindings.hpp"
#include "factor/innovations.hpp"
#include "factor/permutation.hpp"
#include "factor/survey.hpp"
#include "moments/panel_source.hpp"

namespace lagfactor {
namespace {

std::pair<Matrix, Matrix> to_python(Directions directions) {
  return {std::move(directions.vectors), std::move(directions.covariance)};
}

// One panel gets the whole team; several get a thread each. A panel that is not finite gives None.
auto survey_panels(const std::vector<py::object>& arrays, bool standardize, const Plan& plan, int threads) {
  std::vector<RawPanel> panels;
  for (const py::object& y : arrays) panels.push_back(treated_panel(y));
  std::vector<std::optional<std::pair<Scaling, Survey>>> results(panels.size());
  run(threads, [&] {
    parallel_for(panels.size(), [&](Index i) {
      try {
        Scaling scaling(column_stats(panels[i]), standardize);
        Survey survey(panel_source(panels[i], scaling), plan);
        results[i].emplace(std::move(scaling), std::move(survey));
      } catch (const NotFinite&) {
      }
    });
  });
  return results;
}

}  // namespace

void bind_factor(py::module_& module) {
  py::class_<Plan>(module, "Plan")
      .def(py::init([](std::string method, Lags lags, Index spectrum_size, Index q_max,
                       std::optional<std::tuple<std::uint64_t, Index, Index>> sketch, double outside_energy) {
             const auto [seed, resolved, side] = sketch.value_or(std::tuple{0, 0, 0});
             return Plan{std::move(method),
                         std::move(lags),
                         spectrum_size,
                         q_max,
                         sketch ? std::optional(SketchRequest{seed, resolved}) : std::nullopt,
                         side,
                         outside_energy};
           }),
           "method"_a, "lags"_a, "spectrum_size"_a, "q_max"_a, "sketch"_a = py::none(),
           "outside_energy"_a = 0.0);

  py::class_<Sandwich, std::shared_ptr<Sandwich>>(module, "Sandwich")
      .def_readonly("spectra", &Sandwich::spectra)
      .def_readonly("log_losses", &Sandwich::log_losses)
      .def(
          "directions",
          [](const Sandwich& self, Index q, Index count, int threads) {
            return to_python(run(threads, [&] { return self.directions(q, count); }));
          },
          "q"_a, "count"_a, "threads"_a);

  py::class_<Unweighted, std::shared_ptr<Unweighted>>(module, "Unweighted")
      .def_readonly("spectrum", &Unweighted::spectrum)
      .def(
          "directions",
          [](Unweighted& self, Index count, int threads) {
            return to_python(run(threads, [&] { return self.directions(count); }));
          },
          "count"_a, "threads"_a);

  py::class_<Innovations, std::shared_ptr<Innovations>>(module, "Innovations")
      .def_readonly("eigenvalues", &Innovations::eigenvalues)
      .def_readonly("total_dependence", &Innovations::total_dependence)
      .def_property_readonly(
          "dependence",
          [](const Innovations& self) { return std::pair(self.dependence.values, self.dependence.vectors); })
      .def(
          "loadings",
          [](const Innovations& self, const MatrixView& coefficients, int threads) {
            return run(threads, [&] { return self.loadings(coefficients); });
          },
          "coefficients"_a, "threads"_a);

  py::class_<Balanced, std::shared_ptr<Balanced>>(module, "Balanced")
      .def_property_readonly("eigenvalues", [](const Balanced& self) { return self.eigenvalues(); })
      .def(
          "innovations",
          [](std::shared_ptr<Balanced> self, Index clear, Index count, const Lags& lags, int threads) {
            return run(threads, [&] { return std::make_shared<Innovations>(self, clear, count, lags); });
          },
          "clear"_a, "count"_a, "lags"_a, "threads"_a);

  py::class_<Survey>(module, "Survey")
      .def_readonly("numerical_rank", &Survey::numerical_rank)
      .def_readonly("sandwich", &Survey::sandwich)
      .def_readonly("unweighted", &Survey::unweighted)
      .def_property_readonly("energy",
                             [](const Survey& self) { return self.source->energy() + self.outside_energy; })
      .def(
          "eigenvalues",
          [](const Survey& self, Index count, int threads) {
            return run(threads, [&] { return self.source->eigenvalues(count); });
          },
          "count"_a, "threads"_a)
      .def(
          "principal_directions",
          [](const Survey& self, Index count, int threads) {
            return to_python(run(threads, [&] { return self.source->principal_directions(count); }));
          },
          "count"_a, "threads"_a)
      .def(
          "principal_scores",
          [](const Survey& self, Index count, int threads) {
            return run(threads, [&] { return self.source->principal_scores(count); });
          },
          "count"_a, "threads"_a)
      .def(
          "covariance",
          [](const Survey& self, const MatrixView& vectors, int threads) {
            return run(threads, [&] { return self.source->covariance(vectors); });
          },
          "vectors"_a, "threads"_a)
      .def(
          "balanced",
          [](const Survey& self, Index removed, Index count, int threads) {
            return run(threads, [&] { return std::make_shared<Balanced>(self.source, removed, count); });
          },
          "removed"_a, "count"_a, "threads"_a)
      .def(
          "sandwich_on",
          [](const Survey& self, const MatrixView& basis, const Lags& lags, int threads) {
            return run(threads, [&] {
              return std::make_shared<Sandwich>(*self.source, self.source->blocks(basis, lags), lags,
                                                self.outside_energy);
            });
          },
          "basis"_a, "lags"_a, "threads"_a)
      .def(
          "without",
          [](const Survey& self, const MatrixView& loadings, const Plan& plan, int threads) {
            return run(threads, [&] {
              return Survey(loadings.cols() ? self.source->without(loadings) : self.source, plan);
            });
          },
          "loadings"_a, "plan"_a, "threads"_a);

  module.def("survey_panels", &survey_panels, "panels"_a, "standardize"_a, "plan"_a, "threads"_a);

  module.def(
      "permutation_spectra",
      [](const MatrixView& scores, const Lags& lags, bool centre, Index shuffles, std::uint64_t seed,
         int threads) {
        return run(threads, [&] { return permutation_spectra(scores, lags, centre, shuffles, seed); });
      },
      "scores"_a, "lags"_a, "centre"_a, "shuffles"_a, "seed"_a, "threads"_a);
}

}  // namespace lagfactor
