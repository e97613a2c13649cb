#include <algorithm>

#include "bindings/bindings.hpp"
#include "forecast/paths.hpp"
#include "forecast/regression.hpp"
#include "forecast/shifts.hpp"

namespace lagfactor {
namespace {

void require_fitting(bool fits) {
  if (!fits) throw std::invalid_argument("the forecaster's arrays do not fit together");
}

// Whether there are some indices, which rise from at least low to below high.
bool rise_within(const std::vector<Index>& indices, Index low, Index high) {
  return !indices.empty() && std::is_sorted(indices.begin(), indices.end()) && indices.front() >= low &&
         indices.back() < high;
}

// Reads the fields of a forecast.regression.Regression, which may have come from a file.
Recursion recursion_of(const py::object& fitted, Index p) {
  const auto matrix = [&](const char* name) {
    Matrix values = fitted.attr(name).cast<Matrix>();
    require_fitting(values.rows() == p);
    return values;
  };
  const auto vector = [&](const char* name) {
    Vector values = fitted.attr(name).cast<Vector>();
    require_fitting(values.size() == p);
    return values;
  };
  Recursion r{fitted.attr("lags").cast<std::vector<Index>>(),
              matrix("own"),
              matrix("common"),
              matrix("projection"),
              matrix("loadings"),
              vector("low"),
              vector("high"),
              vector("reach"),
              vector("changes"),
              vector("jumps"),
              vector("noise")};
  const Index rank = r.projection.cols();
  require_fitting(rise_within(r.lags, 1, 1 << 30) && Index(r.lags.size()) == r.own.cols() &&
                  r.loadings.cols() == rank && (rank > 0 || r.common.cols() == 0));
  return r;
}

}  // namespace

void bind_forecast(py::module_& module) {
  module.def("scaled_series", [](const Eigen::Ref<const RowMatrix>& y, int threads) {
    return run(threads, [&] { return scaled_series(y); });
  });
  module.def("describe_changes", [](const MatrixView& w, int threads) {
    return run(threads, [&] { return describe_changes(w); });
  });
  module.def("describe_values", [](const MatrixView& w, int threads) {
    return run(threads, [&] { return describe_values(w); });
  });
  module.def("log_advantage",
             [](const MatrixView& levels, const MatrixView& logs, const MatrixView& jacobian, int threads) {
               return run(threads, [&] { return log_advantage(levels, logs, jacobian); });
             });
  module.def("block_means",
             [](const MatrixView& w, Index size, const Vector& low, const Vector& high, int threads) {
               return run(threads, [&] { return block_means(w, size, low, high); });
             });
  module.def("standardize_series",
             [](Eigen::Ref<Matrix> w, const Vector& low, const Vector& high, double floor, int threads) {
               return run(threads, [&] { return standardize_series(w, low, high, floor); });
             });
  module.def("remove_shifts",
             [](Eigen::Ref<Matrix> w, const Vector& drift, const Vector& deviation, Index start, Index stop,
                std::tuple<Index, double, double, double> settings, Index most, int threads) {
               require_fitting(drift.size() == w.cols() && deviation.size() == w.cols());
               const auto [window, lasting, sudden, glaring] = settings;
               const ShiftRule rule{window, lasting, sudden, glaring, most};
               return run(threads, [&] { return remove_shifts(w, drift, deviation, start, stop, rule); });
             });
  module.def("normal_equations", [](const MatrixView& targets, const MatrixView& filled,
                                    const std::vector<Index>& lags, const MatrixView& shared,
                                    const Vector& precision, double memory, double share, int threads) {
    require_fitting(rise_within(lags, 1, targets.rows()));
    NormalEquations out = run(
        threads, [&] { return normal_equations(targets, filled, lags, shared, precision, memory, share); });
    return std::tuple{std::move(out.grams), std::move(out.moments), std::move(out.noise)};
  });
  module.def("forecast_paths",
             [](const MatrixView& z, const py::object& regression, const py::object& settings,
                const std::vector<Index>& origins, Index steps, int threads) {
               const auto number = [&](const char* name) { return settings.attr(name).cast<double>(); };
               const Blend blend{settings.attr("gains").cast<Matrix>(),
                                 number("damping"),
                                 number("memory"),
                                 number("handicap"),
                                 number("most_gain"),
                                 number("volatility_memory"),
                                 number("volatility_share")};
               const Recursion recursion = recursion_of(regression, z.rows());
               require_fitting(rise_within(origins, 0, z.cols()));
               Paths out = run(threads, [&] { return forecast_paths(z, recursion, blend, origins, steps); });
               return std::tuple{std::move(out.values), std::move(out.volatility), std::move(out.weight)};
             });
}

}  // namespace lagfactor
