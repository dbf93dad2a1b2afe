#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <span>

#include <spinlens/core/parallel.hpp>

namespace spinlens {

/// Asks the system for the pages of some memory, on all threads. The contents stay.
///
/// A call that takes its pages at the start gets those that its caller has just freed. A virtual
/// machine may return them to its host within a second, and then takes 40 times as long for each.
inline void touch_pages([[maybe_unused]] std::span<std::byte> memory,
                        [[maybe_unused]] const Execution& execution) {
#ifdef MADV_POPULATE_WRITE
  constexpr std::size_t kPage = 4096;
  constexpr std::size_t kPerTask = 1024 * kPage;
  parallel_for(memory.size() / kPerTask, stage(execution, 0, 0), [&](std::int64_t task, int) {
    std::byte* first = &memory[task * kPerTask];
    madvise(first - reinterpret_cast<std::uintptr_t>(first) % kPage, kPerTask, MADV_POPULATE_WRITE);
  });
#endif
}

}  // namespace spinlens
