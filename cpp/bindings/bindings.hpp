// What every binding file shares.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "runtime/team.hpp"

namespace lagfactor {

namespace py = pybind11;
using namespace py::literals;

// Runs work() on a team of threads (0: OpenMP's setting) without the GIL; Ctrl-C cancels it.
template <class Work>
auto run(int threads, Work&& work) {
  const auto poll = [] {
    py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  };
  py::gil_scoped_release no_gil;
  if constexpr (std::is_void_v<decltype(work())>) {
    with_team(threads, poll, work);
  } else {
    std::optional<decltype(work())> result;
    with_team(threads, poll, [&] { result.emplace(work()); });
    return std::move(*result);
  }
}

void bind_runtime(py::module_& module);

}  // namespace lagfactor
