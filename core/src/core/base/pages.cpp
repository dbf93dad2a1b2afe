#include "core/base/pages.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>

#include <spinlens/core/parallel.hpp>

namespace spinlens {
namespace {

constexpr std::size_t kPage = 4096;

void touch_piece(std::span<std::byte> piece) {
#ifdef MADV_POPULATE_WRITE
  const std::size_t before = reinterpret_cast<std::uintptr_t>(piece.data()) % kPage;
  if (madvise(piece.data() - before, before + piece.size(), MADV_POPULATE_WRITE) == 0) return;
#endif
  // Reading a fresh page before writing it would cost it its place on a huge page.
  auto* bytes = reinterpret_cast<volatile unsigned char*>(piece.data());
  for (std::size_t i = 0; i < piece.size(); i += kPage) {
    bytes[i] = __atomic_exchange_n(bytes + i, 0, __ATOMIC_RELAXED);
  }
}

}  // namespace

void touch_pages(std::span<std::byte> memory, const Execution& execution) {
  constexpr std::size_t kPerTask = 1024 * kPage;
  const auto tasks = static_cast<std::int64_t>((memory.size() + kPerTask - 1) / kPerTask);
  parallel_for(tasks, stage(execution, 0, 0), [&](std::int64_t task, int) {
    const std::size_t first = task * kPerTask;
    touch_piece(memory.subspan(first, std::min(kPerTask, memory.size() - first)));
  });
}

}  // namespace spinlens
