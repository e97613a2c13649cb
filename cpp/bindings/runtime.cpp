#include "bindings/bindings.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "runtime/platform.hpp"

// For threadpoolctl, which knows a library by its symbols. See runtime/threads.py.
extern "C" PYBIND11_EXPORT int lagfactor_get_threads() { return lagfactor::available_threads(0); }
extern "C" PYBIND11_EXPORT void lagfactor_set_threads(int count) { lagfactor::set_default_threads(count); }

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

Lapack scipys_lapack() {
  Lapack routines{};
  with_gil([&] {
    PyObject* imported = nullptr;
    park_at_exit([&] { imported = PyImport_ImportModule("scipy.linalg.cython_lapack"); });
    if (!imported) throw py::error_already_set();
    const py::dict table = py::reinterpret_steal<py::object>(imported).attr("__pyx_capi__");
    borrow(table, "dsyevr", routines.dsyevr);
    borrow(table, "dsyev", routines.dsyev);
    borrow(table, "dpstrf", routines.dpstrf);
  });
  return routines;
}

}  // namespace

void bind_runtime(py::module_& module) {
  borrow_lapack = scipys_lapack;
  find_main_thread();

  py::register_exception<NotFinite>(module, "NotFinite", PyExc_ValueError);
  module.def("available_threads", &available_threads, "requested"_a);
  module.def("limit_default_threads", &limit_default_threads, "count"_a);
  module.def("instruction_sets", &instruction_sets);
  module.def("instruction_set", [] { return kernels().name; });
  module.def("use_instruction_set", &use_instruction_set, "name"_a);
  module.def("physical_memory", &platform::physical_memory);
  module.attr("has_openmp") = built_with_openmp();
  module.attr("compiler") = __VERSION__;
}

}  // namespace lagfactor
