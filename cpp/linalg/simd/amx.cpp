// The single-precision Gram product on AMX tiles, which multiply 8-bit mantissas sixteen times as fast.
// Each number is split as high + low in bfloat16, and three products of the four give 16 good bits. That is
// enough, since a single-precision Gram matrix is only ever a starting point for refinement.
#include <immintrin.h>

#include "linalg/simd/tiles.hpp"

namespace lagfactor {
namespace {

using Words = Vec<unsigned>;  // each holds two bfloat16, of depths k and k + 1
constexpr Index kTileDepth = 32, kStripDepth = 256;

ALWAYS_INLINE Words to_bfloat(Vec<float> v) { return (Words(v) + 0x8000) & 0xffff0000; }

// Depths k and k + 1 of the packed layout become their high halves, then their low halves.
void pack_split(Strided<double> x, Index rows, Index depth, float* out, Index stride) {
  pack(x, rows, depth, out, stride);
  for (Index i = 0; i < rows; i += kBlock, out += stride) {
    for (Index k = 0; k < depth || k % kTileDepth != 0; k += 2) {
      const Vec<float> even = k < depth ? load(out + k * kBlock) : Vec<float>{};
      const Vec<float> odd = k + 1 < depth ? load(out + (k + 1) * kBlock) : Vec<float>{};
      const Words high_even = to_bfloat(even), high_odd = to_bfloat(odd);
      store(out + k * kBlock, high_even >> 16 | high_odd);
      store(out + (k + 1) * kBlock,
            to_bfloat(even - Vec<float>(high_even)) >> 16 | to_bfloat(odd - Vec<float>(high_odd)));
    }
  }
}

// The left factor of a tile product wants its depths along the rows. Writes a high and a low tile per step.
void transpose_tiles(const float* packed, Index steps, Words* out) {
  constexpr Words first{0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
  for (Index tile = 0; tile < 2 * steps; ++tile, out += kBlock) {
    Words v[kBlock], next[kBlock];
    UNROLL for (int i = 0; i < kBlock; ++i) v[i] =
        Words(load(packed + (tile / 2 * kTileDepth + tile % 2 + 2 * i) * kBlock));
    UNROLL for (int round = 0; round < 4; ++round) {
      UNROLL for (int i = 0; i < kBlock; ++i) {
        next[i] = Words(
            _mm512_permutex2var_epi32(__m512i(v[i / 2]), __m512i(first + i % 2 * 8), __m512i(v[i / 2 + 8])));
      }
      UNROLL for (int i = 0; i < kBlock; ++i) v[i] = next[i];
    }
    UNROLL for (int i = 0; i < kBlock; ++i) out[i] = v[i];
  }
}

// One or two blocks each way of c += a b'. Tiles 0 to 3 hold c, 4 and 5 the strip of b, and 6 and 7 a.
template <bool Tall, bool Wide>
void split_tile(Packed<float> a, const Words* strip, Index steps, float* c, Index ldc) {
  const Index bytes = ldc * sizeof(float), second = 2 * steps * kBlock;
  const auto load_a = [&](const float* from) {
    _tile_stream_loadd(6, from, 128);
    if (Tall) _tile_stream_loadd(7, from + a.stride, 128);
  };
  const auto load_b = [&](const Words* from) {
    _tile_loadd(4, from, 64);
    if (Wide) _tile_loadd(5, from + second, 64);
  };
  const auto multiply = [] {
    _tile_dpbf16ps(0, 4, 6);
    if (Tall) _tile_dpbf16ps(1, 4, 7);
    if (Wide) _tile_dpbf16ps(2, 5, 6);
    if (Tall && Wide) _tile_dpbf16ps(3, 5, 7);
  };
  _tile_loadd(0, c, bytes);
  if (Tall) _tile_loadd(1, c + kBlock, bytes);
  if (Wide) _tile_loadd(2, c + kBlock * ldc, bytes);
  if (Tall && Wide) _tile_loadd(3, c + kBlock * ldc + kBlock, bytes);
  for (Index step = 0; step < steps; ++step, strip += 2 * kBlock, a.data += kTileDepth * kBlock) {
    for (Index line = 0; line < 8; ++line)
      prefetch(c, (4 * step + line / 2) * bytes + 128 + line % 2 * 64);  // the next c
    load_b(strip + kBlock);
    load_a(a.data);
    multiply();  // low b, high a
    load_b(strip);
    multiply();  // high b, high a
    load_a(a.data + kBlock);
    multiply();  // high b, low a
  }
  _tile_stored(0, c, bytes);
  if (Tall) _tile_stored(1, c + kBlock, bytes);
  if (Wide) _tile_stored(2, c + kBlock * ldc, bytes);
  if (Tall && Wide) _tile_stored(3, c + kBlock * ldc + kBlock, bytes);
}

// Only for Gram matrices: no lag, a positive sign, and a depth of at most kStripDepth.
void split_product(Packed<float> a, Packed<float> b, Index depth, Patch patch, float, float* c, Index ldc) {
  struct alignas(64) Shapes {
    unsigned char palette = 1, reserved[15] = {};
    unsigned short row_bytes[16] = {64, 64, 64, 64, 64, 64, 64, 64};
    unsigned char rows[16] = {16, 16, 16, 16, 16, 16, 16, 16};
  };
  static constexpr Shapes shapes;
  _tile_loadconfig(&shapes);
  const Index steps = (depth + kTileDepth - 1) / kTileDepth;
  Words strip[2 * kStripDepth];
  for (Index j = patch.col_begin; j < patch.col_end; j += 2 * kBlock) {
    const bool wide = j + kBlock < patch.col_end;
    transpose_tiles(b.data + j / kBlock * b.stride, steps, strip);
    if (wide) transpose_tiles(b.data + (j / kBlock + 1) * b.stride, steps, strip + 2 * steps * kBlock);
    asm volatile("" : : "r"(strip) : "memory");  // the compiler does not see that tile loads read memory
    for (Index i = j > patch.row_begin ? j : patch.row_begin; i < patch.row_end; i += 2 * kBlock) {
      const auto tile = i + kBlock < patch.row_end
                            ? (wide ? split_tile<true, true> : split_tile<true, false>)
                            : (wide ? split_tile<false, true> : split_tile<false, false>);
      tile({a.data + i / kBlock * a.stride, a.stride}, strip, steps, c + j * ldc + i, ldc);
    }
    asm volatile("" : : "r"(strip) : "memory");
  }
  _tile_release();
}

}  // namespace

namespace variants {
extern const TileKernels tiles;
const TileKernels tiles = {1024, pack_split, split_product};
}  // namespace variants

}  // namespace lagfactor
