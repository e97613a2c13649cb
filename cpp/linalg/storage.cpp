#include "linalg/storage.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <new>
#include <vector>

namespace lagfactor {
namespace {

constexpr std::size_t kHugePage = 2 << 20, kSmallest = 16 << 10;
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kKept = 0;  // reuse would hide errors from the sanitizer
#else
constexpr std::size_t kKept = 24 << 20;
#endif

struct Spares {
  struct Block {
    void* data;
    std::size_t bytes;
  };
  std::vector<Block> blocks;  // oldest first
  std::size_t bytes = 0;

  void shrink(std::size_t limit) {
    while (bytes > limit) {
      std::free(blocks.front().data);
      bytes -= blocks.front().bytes;
      blocks.erase(blocks.begin());
    }
  }
  ~Spares() { shrink(0); }
};
thread_local Spares spares;

}  // namespace

void Release::operator()(void* block) const {
  if (bytes < kSmallest || bytes > kKept) return std::free(block);
  spares.blocks.push_back({block, bytes});
  spares.bytes += bytes;
  spares.shrink(kKept);
}

std::unique_ptr<void, Release> allocate(std::size_t bytes) {
  const std::size_t alignment = bytes >= kHugePage / 2 && kKept > 0 ? kHugePage : 64;
  bytes = round_up(std::max<std::size_t>(bytes, 1), alignment);
  for (auto spare = spares.blocks.end(); bytes >= kSmallest && spare != spares.blocks.begin();) {
    if ((--spare)->bytes != bytes) continue;
    void* block = spare->data;
    spares.blocks.erase(spare);
    spares.bytes -= bytes;
    return {block, {bytes}};
  }
  void* block = nullptr;
  if (posix_memalign(&block, alignment, bytes) != 0) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (alignment == kHugePage) madvise(block, bytes, MADV_HUGEPAGE);
#endif
  return {block, {bytes}};
}

}  // namespace lagfactor
