#include "linalg/gram.hpp"

#include <algorithm>

#include "linalg/dispatch.hpp"

namespace lagfactor {
namespace {

constexpr Index kPackedDepth = 256;  // columns packed at a time
constexpr Index kTileCells = 4096;   // fits the first-level cache
constexpr Index kPrivateBytes = 1'200'000;

// Packs columns [begin, end) of x, one tile at a time.
template <class T>
void pack_columns(const TypedKernels<T>& kernel, const Operand& x, Index begin, Index end, T* packed,
                  Index stride) {
  const Index rows = round_up(x.rows, kBlock);
  const Index wide = x.along_depth ? kPackedDepth : 32, high = kTileCells / wide,
              ld = (x.along_depth ? wide : high) + 8;
  const Index down = (rows + high - 1) / high, across = (end - begin + wide - 1) / wide;
  parallel_for(down * across, [&](Index task) {
    alignas(64) double tile[kTileCells + 32 * 8];
    const Index i = task % down * high, k = begin + task / down * wide;
    const Index height = std::min(high, rows - i), filled = std::min(high, x.rows - i);
    const Index width = std::min(wide, end - k);
    if (x.along_depth) {
      std::fill(tile + filled * ld, tile + height * ld, 0.0);
    } else if (filled < height) {
      for (Index j = 0; j < width; ++j) std::fill_n(tile + j * ld + height - kBlock, kBlock, 0.0);
    }
    x.read(i, filled, k, width, tile, ld);
    kernel.pack(x.layout(tile, ld), height, width,
                packed + i / kernel.lanes * stride + (k - begin) * kernel.lanes, stride);
  });
}

// Patches of similar cost, so that threads finish together.
std::vector<Patch> cut_patches(Index rows, Index high, bool lower) {
  const Index wide = team_size() == 1 ? rows : std::clamp<Index>(round_up(rows / 12, 2 * kBlock), 64, 256);
  std::vector<Patch> patches;
  for (Index i = 0; i < rows; i += high) {
    const Index bottom = std::min(i + high, rows), right = lower ? bottom : rows;
    for (Index j = 0; j < right; j += wide)
      patches.push_back({i, bottom, j, std::min(j + wide, right), lower});
  }
  return patches;
}

template <class T>
void add_stretch(const Operand& x, Index begin, Index end, const Lags& lags, T sign,
                 std::vector<Padded<T>>& sums) {
  const TypedKernels<T> kernel = packing_kernels<T>();
  const Index rows = round_up(x.rows, kBlock), lanes = kernel.lanes;
  const Index chunks = std::max<Index>(1, (end - begin + kPackedDepth - 1) / kPackedDepth);
  const Index step = std::max<Index>(32, round_up((end - begin + chunks - 1) / chunks, 32));
  const Index stride = ((step + lags.back()) | 1) * lanes;
  const Buffer<T> packed(rows / lanes * stride);

  std::vector<std::pair<std::size_t, Patch>> tasks;
  for (std::size_t j = 0; j < lags.size(); ++j) {
    for (const Patch& patch : cut_patches(rows, kernel.patch_rows, lags[j] == 0))
      tasks.emplace_back(j, patch);
  }

  for (Index k = begin; k < end; k += step) {
    const Index origin = std::max<Index>(0, k - lags.back()), stop = std::min(k + step, end);
    pack_columns(kernel, x, origin, stop, packed.data(), stride);
    parallel_for(tasks.size(), [&](Index task) {
      const auto& [j, patch] = tasks[task];
      const Index start = std::max(k, lags[j]);
      if (start >= stop) return;
      const T* later = packed.data() + (start - origin) * lanes;
      kernel.packed_product({later, stride}, {later - lags[j] * lanes, stride}, stop - start, patch, sign,
                            sums[j].data(), sums[j].ld());
    });
  }
}

}  // namespace

template <class T>
void add_lag_products(const Operand& x, Index first, const Lags& lags, T sign, std::vector<Padded<T>>& sums) {
  // With small sums and many columns, threads share nothing: each adds up its own stretches of columns. They
  // take several each if that costs little memory, so that one that is held up delays less.
  const Index columns = x.depth - first, round = team_size() * std::max<Index>(x.rows, 1);
  const Index parts = team_size() * std::clamp<Index>(columns / (64 * round * Index(lags.size())), 1, 4);
  const bool small = x.rows * x.rows * Index(lags.size() * sizeof(T)) <= kPrivateBytes;
  if (team_size() == 1 || !small || columns < round) return add_stretch(x, first, x.depth, lags, sign, sums);

  std::vector<std::vector<Padded<T>>> partial(parts);
  parallel_for(parts, [&](Index part) {
    for (std::size_t j = 0; part > 0 && j < lags.size(); ++j)
      partial[part].push_back(Padded<T>::square(x.rows));
    add_stretch(x, first + columns * part / parts, first + columns * (part + 1) / parts, lags, sign,
                part == 0 ? sums : partial[part]);
  });
  parallel_for(round_up(x.rows, kBlock) / kBlock, [&](Index strip) {
    const Index left = strip * kBlock, width = std::min(kBlock, x.rows - left);
    for (std::size_t j = 0; j < lags.size(); ++j) {
      const Index top = lags[j] == 0 ? left : 0;
      for (Index part = 1; part < parts; ++part) {
        sums[j].map().block(top, left, x.rows - top, width) +=
            partial[part][j].map().block(top, left, x.rows - top, width);
      }
    }
  });
}

template void add_lag_products(const Operand&, Index, const Lags&, float, std::vector<Padded<float>>&);
template void add_lag_products(const Operand&, Index, const Lags&, double, std::vector<Padded<double>>&);

}  // namespace lagfactor
