// What every binding file shares.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "bindings/arrays.hpp"
#include "bindings/gil.hpp"
#include "moments/panel.hpp"

namespace lagfactor {

namespace py = pybind11;
using namespace py::literals;

// Runs work() on a team of threads (0: the default count) without the GIL; Ctrl-C cancels it.
template <class Work>
auto run(int threads, Work&& work) {
  if constexpr (std::is_void_v<decltype(work())>) {
    without_gil(threads, true, work);
  } else {
    std::optional<decltype(work())> result;
    without_gil(threads, true, [&] { result.emplace(work()); });
    return std::move(*result);
  }
}

// A view of a two-dimensional array of native float64 or float32.
inline RawPanel raw_panel(const py::array& y) {
  const bool single = y.dtype().equal(py::dtype::of<float>());
  if (y.ndim() != 2 || !(single || y.dtype().equal(py::dtype::of<double>())) || y.shape(1) == 0) {
    throw std::invalid_argument("expected a matrix of float64 or float32");
  }
  return {y.data(), single, y.shape(0), y.shape(1), y.strides(0) / y.itemsize(), y.strides(1) / y.itemsize()};
}

// The same, or of a tuple (array, low, high, row weights or None) whose outliers are treated.
RawPanel treated_panel(py::handle y);

void bind_runtime(py::module_& module);
void bind_linalg(py::module_& module);
void bind_panel(py::module_& module);
void bind_factor(py::module_& module);
void bind_sparse(py::module_& module);
void bind_moments(py::module_& module);
void bind_tensor(py::module_& module);
void bind_arma(py::module_& module);
void bind_text(py::module_& module);
void bind_forecast(py::module_& module);
void bind_nowcast(py::module_& module);

}  // namespace lagfactor
