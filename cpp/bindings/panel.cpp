// Passes over a panel that are not part of a survey.
#include "bindings/bindings.hpp"
#include "moments/outliers.hpp"

namespace lagfactor {
namespace {

// The caller keeps the array alive.
const double* borrowed_vector(py::handle vector, Index size) {
  if (vector.is_none()) return nullptr;
  const auto array = py::reinterpret_borrow<py::array>(vector);
  if (!py::isinstance<py::array>(vector) || !array.dtype().equal(py::dtype::of<double>()) ||
      array.ndim() != 1 || array.size() != size || (size > 1 && array.strides(0) != sizeof(double))) {
    throw std::invalid_argument("the bounds or weights are of another panel");
  }
  return static_cast<const double*>(array.data());
}

void check_series(const RawPanel& y, std::initializer_list<Index> sizes) {
  for (Index size : sizes) {
    if (size != y.cols) throw std::invalid_argument("the panel has other series than were fitted");
  }
}

}  // namespace

RawPanel treated_panel(py::handle y) {
  if (py::isinstance<py::array>(y)) return raw_panel(py::reinterpret_borrow<py::array>(y));
  const auto [values, low, high, weights] =
      y.cast<std::tuple<py::handle, py::handle, py::handle, py::handle>>();
  RawPanel panel = treated_panel(values);
  panel.low = borrowed_vector(low, panel.cols);
  panel.high = borrowed_vector(high, panel.cols);
  panel.row_weights = borrowed_vector(weights, panel.rows);
  return panel;
}

void bind_panel(py::module_& module) {
  module.def(
      "scores",
      [](py::handle y, const Vector& mean, const Vector& weight, const Matrix& loadings, int threads) {
        const RawPanel raw = treated_panel(y);
        check_series(raw, {mean.size(), weight.size(), loadings.rows()});
        return run(threads, [&] { return Panel(raw, mean, weight).scores(loadings); });
      },
      "y"_a, "mean"_a, "weight"_a, "loadings"_a, "threads"_a);

  module.def(
      "series_quartiles",
      [](const py::array& y, double reach, int threads) {
        const RawPanel raw = raw_panel(y);
        Quartiles found = run(threads, [&] { return series_quartiles(raw, reach); });
        return py::make_tuple(std::move(found.median), std::move(found.range), std::move(found.share_beyond));
      },
      "y"_a, "reach"_a, "threads"_a);

  module.def(
      "find_excess",
      [](const py::array& y, const Vector& centre, const Vector& radius, int threads) {
        const RawPanel raw = raw_panel(y);
        check_series(raw, {centre.size(), radius.size()});
        Excess found = run(threads, [&] { return find_excess(raw, centre, radius); });
        return py::make_tuple(std::move(found.row_sizes), py::array(found.cells.size(), found.cells.data()));
      },
      "y"_a, "centre"_a, "radius"_a, "threads"_a);
}

}  // namespace lagfactor
