#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace spinlens::storage {

static_assert(std::endian::native == std::endian::little, "The writers pack bytes themselves");

/// What HDF5's Fletcher32 filter appends to a chunk of even size, but vectorized.
std::uint32_t fletcher32(std::span<const std::byte> bytes);

/// Adds a multiple of four bytes to FITS's ones' complement sum of big-endian words.
std::uint32_t fits_sum(std::span<const std::byte> bytes, std::uint32_t sum = 0);

/// The sum of an HDU whose CHECKSUM card is right, and so of a whole file.
inline constexpr std::uint32_t kFitsSumOfIntact = 0xffffffff;

}  // namespace spinlens::storage
