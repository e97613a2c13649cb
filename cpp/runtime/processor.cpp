#include "runtime/processor.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace lagfactor {

X86Features x86_features() {
#ifdef __x86_64__
  constexpr unsigned kFma = 1u << 12, kXgetbv = 1u << 27, kAvx = 1u << 28;  // leaf 1, ecx
  constexpr unsigned kAvx2 = 1u << 5;                                       // leaf 7, ebx
  constexpr unsigned kAvx512 = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31;   // F, DQ, BW and VL
  constexpr unsigned kBfloatTiles = 1u << 22 | 1u << 24;                    // leaf 7, edx
  constexpr unsigned kYmmState = 0x6, kZmmState = 0xe0, kTileState = 0x60000;
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };

  unsigned unused[2], basic = 0, vectors = 0, tiles = 0, saved = 0;
  if (!__get_cpuid(1, unused, unused, &basic, unused + 1) || !has(basic, kFma | kXgetbv | kAvx)) return {};
  if (!__get_cpuid_count(7, 0, unused, &vectors, unused + 1, &tiles)) return {};
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(unused[0]) : "c"(0));
  const bool avx2 = has(vectors, kAvx2) && has(saved, kYmmState);
  const bool avx512 = avx2 && has(vectors, kAvx512) && has(saved, kZmmState);
  return {avx2, avx512, avx512 && has(tiles, kBfloatTiles) && has(saved, kTileState)};
#else
  return {};
#endif
}

}  // namespace lagfactor
