#pragma once

#include <cstddef>
#include <span>

#include <spinlens/core/execution.hpp>

namespace spinlens {

/// Has the system provide the pages of some memory, on all threads. The contents stay.
///
/// Threads that write across the same fresh pages would otherwise wait for each other. And a call
/// that takes all its pages at the start gets those that its caller has just freed. A virtual
/// machine may return them to its host within a second, and then takes 40 times as long for each.
void touch_pages(std::span<std::byte> memory, const Execution& execution);

}  // namespace spinlens
