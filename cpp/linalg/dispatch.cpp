#include "linalg/dispatch.hpp"

#include <stdexcept>

namespace lagfactor {

namespace variants {
extern const Kernels baseline, avx2, avx512;
}

namespace {

std::vector<const Kernels*> detect() {
  std::vector<const Kernels*> found;
#ifdef LAGFACTOR_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
    found.push_back(&variants::avx512);
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) found.push_back(&variants::avx2);
#endif
  found.push_back(&variants::baseline);
  return found;
}

const std::vector<const Kernels*> supported = detect();
const Kernels* active = supported.front();

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const Kernels* variant : supported) names.emplace_back(variant->name);
  return names;
}

void use_instruction_set(const std::string& name) {
  std::string names;
  for (const Kernels* variant : supported) {
    if (name == variant->name) {
      active = variant;
      return;
    }
    names += std::string(" ") + variant->name;
  }
  throw std::invalid_argument("LAGFACTOR_ISA='" + name + "' cannot run on this machine: use one of" + names);
}

const Kernels& kernels() { return *active; }

}  // namespace lagfactor
