#include <sys/mman.h>

#include <new>

#include <spinlens/core/buffer.hpp>

namespace spinlens::detail {
namespace {

constexpr std::align_val_t kCacheLine{64};
// From this size on, a buffer is mapped directly, on huge pages.
constexpr std::size_t kLeastMapping = std::size_t{4} << 20;

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  if (bytes < kLeastMapping) return ::operator new(bytes, kCacheLine);
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(memory, bytes, MADV_HUGEPAGE);  // Only advice: a refusal costs speed alone.
#endif
  return memory;
}

void AlignedDeleter::operator()(void* memory) const noexcept {
  if (bytes < kLeastMapping) {
    ::operator delete(memory, kCacheLine);
  } else {
    munmap(memory, bytes);
  }
}

}  // namespace spinlens::detail
