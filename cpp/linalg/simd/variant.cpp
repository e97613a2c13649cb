// Compiled once per instruction set, with VARIANT set to its name.
#include "linalg/simd/arma.hpp"
#include "linalg/simd/krylov.hpp"
#include "linalg/simd/nested.hpp"
#include "linalg/simd/products.hpp"
#include "linalg/simd/tiles.hpp"
#include "linalg/simd/tridiagonal.hpp"

#define QUOTE_TOKEN(name) #name
#define QUOTE(name) QUOTE_TOKEN(name)

namespace lagfactor {
namespace {

template <class T>
constexpr TypedKernels<T> typed_kernels() {
  // 400 kB of packed rows suit a second-level cache of 512 kB or more.
  return {kLanes<T>,
          1536 / sizeof(T),
          standardize<T>,
          scan<T>,
          pack<T>,
          packed_product<T>,
          thin_product<T>,
          symmetric_product<T>,
          mirrored_product<T>,
          inner_products<T>,
          subtract_combination<T>};
}

}  // namespace

namespace variants {
extern const Kernels VARIANT;
const Kernels VARIANT = {QUOTE(VARIANT),    typed_kernels<double>(), typed_kernels<float>(),
                         tridiagonal_pairs, nested_eigenvalues,      weighted_gram,
                         arma_filter<>};
}  // namespace variants

}  // namespace lagfactor
