#include "bindings/bindings.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"

namespace lagfactor {
namespace {

// SciPy exports its LAPACK as capsules named by their C signatures.
template <class Function>
void borrow(const py::dict& table, const char* name, Function& function) {
  const py::capsule capsule = table[name];
  const std::string signature = capsule.name();
  if (signature.find(", int *") == std::string::npos || signature.find("int64") != std::string::npos) {
    throw py::import_error(
        "lagfactor needs a SciPy whose LAPACK takes 32-bit integers, as the wheels on PyPI do; found " +
        signature);
  }
  function = reinterpret_cast<Function>(capsule.get_pointer());
}

}  // namespace

void bind_runtime(py::module_& module) {
  const py::dict table = py::module_::import("scipy.linalg.cython_lapack").attr("__pyx_capi__");
  borrow(table, "dsyevr", lapack.dsyevr);
  borrow(table, "dsyev", lapack.dsyev);
  borrow(table, "dpstrf", lapack.dpstrf);
  if (const char* name = std::getenv("LAGFACTOR_ISA"); name && *name) use_instruction_set(name);

  py::register_exception<NotFinite>(module, "NotFinite", PyExc_ValueError);
  module.def("available_threads", &available_threads, "requested"_a);
  module.def("instruction_sets", &instruction_sets);
  module.def("instruction_set", [] { return kernels().name; });
  module.def("use_instruction_set", &use_instruction_set, "name"_a);
#ifdef _OPENMP
  module.attr("has_openmp") = true;
#else
  module.attr("has_openmp") = false;
#endif
  module.attr("compiler") = __VERSION__;
}

}  // namespace lagfactor
