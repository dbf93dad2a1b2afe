#include <new>

#include <spinlens/core/buffer.hpp>

#include "core/base/mappings.hpp"

namespace spinlens::detail {
namespace {
constexpr std::size_t kCacheLine = 64;

bool is_mapped(std::size_t bytes) { return bytes >= kLeastMapping; }
}  // namespace

void* allocate_aligned(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  if (is_mapped(bytes)) return take_mapping(bytes);
  return ::operator new (bytes, std::align_val_t{kCacheLine});
}

void AlignedDeleter::operator()(void* memory) const noexcept {
  if (is_mapped(bytes)) {
    give_back_mapping(memory, bytes);
  } else {
    ::operator delete (memory, std::align_val_t{kCacheLine});
  }
}

}  // namespace spinlens::detail
