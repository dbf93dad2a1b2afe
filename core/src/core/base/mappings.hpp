#pragma once

#include <cstddef>

// Large buffers are mapped directly, on huge pages. The system clears each fresh page, which takes
// up to a fifth of a call's time, so a few mappings that were given back wait for the next call.
// The system may take their pages whenever it needs them, and they never raise the peak of the
// bytes that are mapped.
namespace spinlens {

inline constexpr std::size_t kLeastMapping = std::size_t{4} << 20;
inline constexpr std::size_t kMostWaitingBytes = std::size_t{4} << 30;

/// The contents are arbitrary. Throws std::bad_alloc.
void* take_mapping(std::size_t bytes);
void give_back_mapping(void* memory, std::size_t bytes) noexcept;

}  // namespace spinlens
