// The widest vector of the instruction set being compiled. Everything in simd/ has internal linkage.
#pragma once

#include "linalg/kernels.hpp"

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

namespace lagfactor {
namespace {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

// Tiles are sized to fill the vector registers.
#if defined(__AVX512F__) || defined(__aarch64__)
[[maybe_unused]] constexpr int kRegisters = 32;
#else
[[maybe_unused]] constexpr int kRegisters = 16;
#endif

template <class T, int N>
struct VectorOf {
  typedef T Type __attribute__((vector_size(N * sizeof(T))));
};
template <class T>
constexpr int kLanes = kVectorBytes / sizeof(T);
template <class T, int N = kLanes<T>>
using Vec = typename VectorOf<T, N>::Type;

using Doubles = Vec<double>;
using Flags = decltype(Doubles{} < Doubles{});  // -1 where true
constexpr int kDoubles = kLanes<double>;

template <class T, int N = kLanes<T>>
ALWAYS_INLINE Vec<T, N> load(const T* from) {
  Vec<T, N> v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

template <class T, class V>
ALWAYS_INLINE void store(T* to, V v) {
  __builtin_memcpy(to, &v, sizeof v);
}

// Stops the compiler from reading a vector from memory again at each use.
template <class V>
ALWAYS_INLINE V in_register(V v) {
#ifdef __x86_64__
  asm("" : "+v"(v));
#endif
  return v;
}

template <class T>
ALWAYS_INLINE Doubles load_doubles(const T* from) {
  return __builtin_convertvector((load<T, kDoubles>(from)), Doubles);
}

template <class T>
ALWAYS_INLINE void store_doubles(T* to, Doubles v) {
  store(to, __builtin_convertvector(v, Vec<T, kDoubles>));
}

template <class T, int N = kLanes<T>>
ALWAYS_INLINE T total(Vec<T, N> v) {
  if constexpr (N == 2) {
    return v[0] + v[1];
  } else {
    Vec<T, N / 2> halves[2];
    __builtin_memcpy(halves, &v, sizeof v);
    return total<T, N / 2>(halves[0] + halves[1]);
  }
}

ALWAYS_INLINE Doubles all(double x) { return x - Doubles{}; }
ALWAYS_INLINE Doubles magnitude(Doubles v) { return v < 0 ? -v : v; }
ALWAYS_INLINE Doubles at_least(Doubles v, double floor) { return v > floor ? v : all(floor); }
ALWAYS_INLINE Index smaller(Index a, Index b) { return a < b ? a : b; }

template <class V>
ALWAYS_INLINE V larger(V a, V b) {
  return a > b ? a : b;
}

ALWAYS_INLINE Doubles root(Doubles v) {
  for (int l = 0; l < kDoubles; ++l) v[l] = __builtin_sqrt(v[l]);
  return v;
}

ALWAYS_INLINE bool any(Flags flags) {
  long long bits = 0;
  for (int l = 0; l < kDoubles; ++l) bits |= flags[l];
  return bits != 0;
}

// Prefetching past the end of an array is harmless, but forming such a pointer is not: use an address.
template <int Locality = 2>
ALWAYS_INLINE void prefetch(const void* base, Index bytes) {
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<Index>(base) + bytes), 0, Locality);
}

}  // namespace
}  // namespace lagfactor
