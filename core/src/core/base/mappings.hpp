#pragma once

#include <cstddef>

// Large buffers are mapped directly, on huge pages. The system clears each fresh page, which takes
// a tenth of a small call's time, so a few mappings that were given back wait for the next call.
// They never raise the peak of the bytes that are mapped. More could wait under MADV_FREE, but a
// mapping that the system has reclaimed comes back in small pages, and is slower than a fresh one.
namespace spinlens {

inline constexpr std::size_t kLeastMapping = std::size_t{4} << 20;
inline constexpr std::size_t kMostWaitingBytes = std::size_t{256} << 20;

/// The contents are arbitrary. Throws std::bad_alloc.
void* take_mapping(std::size_t bytes);
void give_back_mapping(void* memory, std::size_t bytes) noexcept;

}  // namespace spinlens
