#include "bindings/bindings.hpp"

namespace lagfactor {

void bind_runtime(py::module_& module) { module.def("available_threads", &available_threads, "requested"_a); }

}  // namespace lagfactor
