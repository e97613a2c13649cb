#include "linalg/storage.hpp"

#include <algorithm>
#include <mutex>
#include <new>
#include <vector>

#include "runtime/platform.hpp"

namespace lagfactor {
namespace {

constexpr std::size_t kHugePage = 2 << 20, kSmallest = 16 << 10;
#ifdef LAGFACTOR_SANITIZE
constexpr std::size_t kKept = 0;  // reuse would hide errors from the sanitizer
#else
constexpr std::size_t kKept = 48 << 20;
#endif

// Nobody waits for the lock: a thread that finds it taken, as a forked child might for ever, does without.
class Spares {
 public:
  void* take(std::size_t bytes) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    for (std::size_t i = lock ? blocks_.size() : 0; i-- > 0;) {
      if (blocks_[i].bytes == bytes) return remove(i);
    }
    return nullptr;
  }

  void give(void* data, std::size_t bytes) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return platform::free_aligned(data);
    blocks_.push_back({data, bytes});
    bytes_ += bytes;
    while (bytes_ > kKept || blocks_.size() > 200) platform::free_aligned(remove(0));
  }

 private:
  struct Block {
    void* data;
    std::size_t bytes;
  };

  void* remove(std::size_t i) {
    const Block block = blocks_[i];
    blocks_.erase(blocks_.begin() + i);
    bytes_ -= block.bytes;
    return block.data;
  }

  std::mutex mutex_;
  std::vector<Block> blocks_;  // oldest first
  std::size_t bytes_ = 0;
};
Spares& spares = *new Spares;  // outlives every buffer

bool worth_keeping(std::size_t bytes) { return bytes >= kSmallest && bytes <= kKept; }

}  // namespace

void Release::operator()(void* block) const {
  worth_keeping(bytes) ? spares.give(block, bytes) : platform::free_aligned(block);
}

std::unique_ptr<void, Release> allocate(std::size_t bytes) {
  const std::size_t alignment = bytes >= kHugePage / 2 && kKept > 0 ? kHugePage : 64;
  bytes = round_up(std::max<std::size_t>(bytes, 1), alignment);
  if (void* spare = worth_keeping(bytes) ? spares.take(bytes) : nullptr) return {spare, {bytes}};
  void* block = platform::allocate_aligned(bytes, alignment);
  if (!block) throw std::bad_alloc();
  if (alignment == kHugePage) platform::prefer_huge_pages(block, bytes);
  return {block, {bytes}};
}

void zero_bytes(void* block, std::size_t bytes) {
  if (bytes <= kHugePage) return void(std::memset(block, 0, bytes));
  parallel_for((bytes - 1) / kHugePage + 1, [&](std::size_t page) {
    std::memset(static_cast<char*>(block) + page * kHugePage, 0,
                std::min(kHugePage, bytes - page * kHugePage));
  });
}

Square padded_square(const MatrixView& a) {
  Square padded = Square::square(a.rows());
  padded.map() = a;
  return padded;
}

Matrix dense_matrix(const MatrixView& a) { return a; }
Matrix symmetric_matrix(const MatrixView& lower) { return lower.selfadjointView<Eigen::Lower>(); }
Matrix symmetric_matrix(const Padded<float>& lower) {
  return lower.map().cast<double>().selfadjointView<Eigen::Lower>();
}

}  // namespace lagfactor
