#include "linalg/dispatch.hpp"

#include <atomic>
#include <cstdlib>
#include <stdexcept>

#include "runtime/platform.hpp"
#include "runtime/processor.hpp"

namespace lagfactor {

namespace variants {
extern const Kernels baseline, avx2, avx512;
extern const TileKernels tiles;
}  // namespace variants

namespace {

#ifdef LAGFACTOR_AMX
// AVX-512 under another name, which tells packing_kernels() to try the tiles.
const Kernels amx_variant = [] {
  Kernels variant = variants::avx512;
  variant.name = "amx";
  return variant;
}();

// Linux lets a process use the tiles once it has asked. From then on it refuses the process small signal
// stacks, which other libraries may want, so we ask as late as we can.
bool amx_granted() {
  static std::atomic<bool> granted{false};
  if (!granted && platform::request_amx_tiles()) granted = true;
  return granted;
}
#endif

std::vector<const Kernels*> detect_variants() {
  std::vector<const Kernels*> found;
#ifdef LAGFACTOR_X86
  const X86Features features = x86_features();
#ifdef LAGFACTOR_AMX
  if (features.amx) found.push_back(&amx_variant);
#endif
  if (features.avx512) found.push_back(&variants::avx512);
  if (features.avx2) found.push_back(&variants::avx2);
#endif
  found.push_back(&variants::baseline);
  return found;
}

// Never destroyed: a daemon thread may still be fitting as the process exits.
const auto& supported_variants = *new std::vector<const Kernels*>(detect_variants());
const auto& forced_variant =
    *new std::string(std::getenv("LAGFACTOR_ISA") ? std::getenv("LAGFACTOR_ISA") : "");

std::atomic<const Kernels*> active_variant{nullptr};  // chosen at first use, so that import cannot fail

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const Kernels* variant : supported_variants) names.emplace_back(variant->name);
  return names;
}

void use_instruction_set(const std::string& name) {
  std::string names;
  for (const Kernels* variant : supported_variants) {
    if (name == variant->name) {
      active_variant = variant;
      return;
    }
    names += std::string(" ") + variant->name;
  }
  throw std::invalid_argument("LAGFACTOR_ISA='" + name + "' cannot run on this machine: use one of" + names);
}

const Kernels& kernels() {
  if (!active_variant)
    use_instruction_set(forced_variant.empty() ? supported_variants[0]->name : forced_variant);
  return *active_variant;
}

template <>
TypedKernels<float> packing_kernels() {
  TypedKernels<float> chosen = kernels().f32;
#ifdef LAGFACTOR_AMX
  if (active_variant != &amx_variant) return chosen;
  if (amx_granted()) {
    chosen.patch_rows = variants::tiles.patch_rows;
    chosen.pack = variants::tiles.pack;
    chosen.packed_product = variants::tiles.packed_product;
  } else {
    active_variant = &variants::avx512;
  }
#endif
  return chosen;
}

}  // namespace lagfactor
