// Single kernels: for blocks of a distributed panel, and for tests and microbenchmarks.
#include "bindings/bindings.hpp"
#include "linalg/refine.hpp"
#include "linalg/small.hpp"
#include "linalg/thin.hpp"

namespace lagfactor {
namespace {

using Pairs = std::optional<std::pair<Vector, Matrix>>;

Pairs to_python(std::optional<Eigenpairs> pairs) {
  if (!pairs) return std::nullopt;
  return std::pair{std::move(pairs->values), std::move(pairs->vectors)};
}

Panel as_given(const py::array& y) {
  return {raw_panel(y), Vector::Zero(y.shape(1)), Vector::Ones(y.shape(1))};
}

}  // namespace

void bind_linalg(py::module_& module) {
  py::class_<Scaling>(module, "Scaling")
      .def(py::init([](const py::array& y, bool standardize, int threads) {
             const RawPanel raw = raw_panel(y);
             return run(threads, [&] { return Scaling(column_stats(raw), standardize); });
           }),
           "y"_a, "standardize"_a, "threads"_a)
      .def_property_readonly("mean", [](const Scaling& self) { return self.mean; })
      .def_property_readonly("deviation", [](const Scaling& self) { return self.deviation; })
      .def_readonly("peak", &Scaling::peak)
      .def_readonly("unit", &Scaling::unit);

  module.def(
      "time_gram",
      [](const py::array& y, const Scaling& scaling, bool single, int threads) {
        if (y.shape(1) != scaling.mean.size()) throw std::invalid_argument("the scaling is of another panel");
        const Panel panel(raw_panel(y), scaling.mean, scaling.weight);
        return run(threads, [&] {
          return single ? symmetric_matrix(gram<float>(panel.by_time()))
                        : symmetric_matrix(gram<double>(panel.by_time()).map());
        });
      },
      "y"_a, "scaling"_a, "single"_a, "threads"_a);

  module.def(
      "lagged_times",
      [](const py::array& y, const Matrix& v, const Lags& lags, int threads) {
        if (y.shape(1) != v.rows()) throw std::invalid_argument("the shapes do not match");
        const Panel panel = as_given(y);
        return run(threads, [&] { return lagged_times(panel.by_series(), v, lags); });
      },
      "y"_a, "v"_a, "lags"_a, "threads"_a);

  module.def(
      "leading_eigenpairs",
      [](const MatrixView& a, Index count, bool fall_back, int threads) {
        return to_python(run(threads, [&]() -> std::optional<Eigenpairs> {
          const Square padded = padded_square(a);
          const EigenRequest request{count, 1e-14 * a.trace(), {}};
          return fall_back ? leading_eigenpairs(padded, request) : lanczos(padded, request);
        }));
      },
      "a"_a, "count"_a, "fall_back"_a, "threads"_a);

  module.def(
      "refined_eigenpairs",
      [](const py::array& y, Index count, int threads) {
        const Panel panel = as_given(y);
        return to_python(run(threads, [&] {
          return refined_eigenpairs(panel.by_series(), gram<float>(panel.by_series()), count);
        }));
      },
      "y"_a, "count"_a, "threads"_a);

  module.def("nested_eigenvalues", &nested_eigenvalues, "a"_a);
}

}  // namespace lagfactor
