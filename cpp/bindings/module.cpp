#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace lagfactor;
  module.doc() = "The compiled core of lagfactor. Private: use the lagfactor package.";
  bind_runtime(module);
  bind_linalg(module);
  bind_panel(module);
  bind_factor(module);
  bind_sparse(module);
  bind_moments(module);
  bind_tensor(module);
  bind_arma(module);
  bind_text(module);
  bind_forecast(module);
  bind_nowcast(module);
}
