// Which variant of the kernels is in use.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "linalg/kernels.hpp"

namespace lagfactor {

// The variants this machine can run, fastest first. The first is the default.
std::vector<std::string> instruction_sets();

// Not to be called while a fit runs: packed data belong to one variant.
void use_instruction_set(const std::string& name);

// Throws if LAGFACTOR_ISA names no variant that can run here.
const Kernels& kernels();

template <class T>
const TypedKernels<T>& kernels_for() {
  if constexpr (std::is_same_v<T, float>) {
    return kernels().f32;
  } else {
    return kernels().f64;
  }
}

// The kernels for a packed product that is about to run. No other way leads to AMX's tiles.
template <class T>
TypedKernels<T> packing_kernels() {
  return kernels_for<T>();
}
template <>
TypedKernels<float> packing_kernels();

}  // namespace lagfactor
