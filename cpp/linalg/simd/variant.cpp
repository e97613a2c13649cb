// Compiled once per instruction set, with VARIANT set to its name.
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
constexpr TypedKernels<T> kTyped = {kLanes<T>,
                                    standardize<T>,
                                    scan<T>,
                                    pack<T>,
                                    packed_product<T>,
                                    thin_product<T>,
                                    symmetric_product<T>,
                                    inner_products<T>,
                                    subtract_combination<T>};

}  // namespace

namespace variants {
extern const Kernels VARIANT;
const Kernels VARIANT = {QUOTE(VARIANT), kTyped<double>, kTyped<float>, tridiagonal_pairs,
                         nested_eigenvalues};
}  // namespace variants

}  // namespace lagfactor
