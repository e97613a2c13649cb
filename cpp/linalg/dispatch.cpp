#include "linalg/dispatch.hpp"

#include <stdexcept>

#ifdef LAGFACTOR_AMX
#include <cpuid.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace lagfactor {

namespace variants {
extern const Kernels baseline, avx2, avx512, amx;
}

namespace {

#ifdef LAGFACTOR_AMX
// Linux lets a process use the tiles once it has asked.
bool amx_granted() {
  constexpr unsigned kBfloatTiles = 1u << 22 | 1u << 24, kRequestPermission = 0x1023, kTileData = 18;
  unsigned a = 0, b = 0, c = 0, features = 0;
  return __get_cpuid_count(7, 0, &a, &b, &c, &features) && (features & kBfloatTiles) == kBfloatTiles &&
         syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
}
#endif

std::vector<const Kernels*> detect() {
  std::vector<const Kernels*> found;
#ifdef LAGFACTOR_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
#ifdef LAGFACTOR_AMX
    if (amx_granted()) found.push_back(&variants::amx);
#endif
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
