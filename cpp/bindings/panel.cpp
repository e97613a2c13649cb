// Passes over a panel that are not part of a survey.
#include "bindings/bindings.hpp"
#include "linalg/sketch.hpp"
#include "moments/gaps.hpp"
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
  py::class_<GapRounds>(module, "GapRounds")
      .def(py::init([](const py::array& y, int threads) {
             const RawPanel raw = raw_panel(y);
             return run(threads, [&] { return std::make_unique<GapRounds>(raw); });
           }),
           "y"_a, "threads"_a)
      .def_property_readonly("gaps", &GapRounds::gaps)
      .def_property_readonly("values", &GapRounds::values)
      .def_readonly("mean", &GapRounds::mean)
      .def_readonly("scale", &GapRounds::scale)
      .def_readonly("seen", &GapRounds::seen)
      .def_readonly("centre", &GapRounds::centre)
      .def_readonly("noise", &GapRounds::noise)
      .def_readonly("loadings", &GapRounds::loadings)
      .def(
          "survey",
          [](GapRounds& self, const Vector& filled, Index count, Index resolved, int threads) {
            return run(threads, [&] { return self.survey(filled, count, resolved); });
          },
          "filled"_a, "count"_a, "resolved"_a, "threads"_a)
      .def(
          "expect",
          [](GapRounds& self, Index rank, int threads) {
            return run(threads, [&] { return self.expect(rank); });
          },
          "rank"_a, "threads"_a)
      .def(
          "persistence",
          [](const GapRounds& self, int threads) { return run(threads, [&] { return self.persistence(); }); },
          "threads"_a);

  module.def(
      "fill_gaps",
      [](py::handle y, const Vector& mean, const Vector& scale, const Matrix& loadings, const Vector& noise,
         const Vector& persistence, int threads) {
        const RawPanel raw = treated_panel(y);
        check_series(raw, {mean.size(), scale.size(), loadings.rows(), noise.size(), persistence.size()});
        return run(threads, [&] { return fill_gaps(raw, mean, scale, loadings, noise, persistence); });
      },
      "y"_a, "mean"_a, "scale"_a, "loadings"_a, "noise"_a, "persistence"_a, "threads"_a);

  // For a panel that only Python can multiply.
  py::class_<Sketch>(module, "Sketch")
      .def(py::init([](Index order, Index count, double floor, std::uint64_t seed, Index resolved) {
             return std::make_unique<Sketch>(order, count, floor, SketchRequest{seed, resolved});
           }),
           "order"_a, "count"_a, "floor"_a, "seed"_a, "resolved"_a)
      .def("block", &Sketch::block)
      .def(
          "absorb",
          [](Sketch& self, const Matrix& image) { return run(1, [&] { return self.absorb(image); }); },
          "image"_a)
      .def("vectors", &Sketch::improved_vectors);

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
