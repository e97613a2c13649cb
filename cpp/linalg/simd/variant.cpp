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

template <int Width, class T>
constexpr KrylovKernels<T> krylov_kernels() {
  return {symmetric_product<Width, T>, inner_products<Width, T>, subtract_combination<Width, T>};
}

template <class T>
constexpr TypedKernels<T> typed_kernels() {
  // 400 kB of packed rows suit a second-level cache of 512 kB or more.
  return {kLanes<T>,       1536 / sizeof(T),    standardize<T>,        scan<T>, pack<T>, packed_product<T>,
          thin_product<T>, mirrored_product<T>, krylov_kernels<1, T>()};
}

}  // namespace

namespace variants {
extern const Kernels VARIANT;
const Kernels VARIANT = {QUOTE(VARIANT),
                         typed_kernels<double>(),
                         typed_kernels<float>(),
                         krylov_kernels<kKrylovWidth, float>(),
                         thin_product<double, Whereabouts>,
                         tridiagonal_pairs,
                         nested_eigenvalues,
                         weighted_gram,
                         arma_filter<>};
}  // namespace variants

}  // namespace lagfactor
