#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <spinlens/core/grid.hpp>

namespace spinlens {

/// Says which pixels of a grid are kept. It cannot be changed, so threads may share one.
class Mask {
 public:
  /// `kept` has an entry for each pixel of the grid without a mask, in the grid's ordering.
  /// Throws std::invalid_argument if it keeps no pixel, or is longer than any HEALPix map.
  explicit Mask(const std::vector<bool>& kept);

  [[nodiscard]] std::int64_t full_sky_count() const { return full_sky_count_; }
  [[nodiscard]] std::int64_t kept_count() const { return kept_count_; }

  /// The position of a pixel in a masked map, or -1 if the pixel is not kept.
  [[nodiscard]] std::int64_t place_of(std::int64_t pixel) const {
    const std::uint64_t word = words_[pixel / 64];
    const std::uint64_t bit = std::uint64_t{1} << (pixel % 64);
    if ((word & bit) == 0) return -1;
    return std::int64_t{kept_before_[pixel / 64]} + std::popcount(word & (bit - 1));
  }

  /// The first kept pixel from `pixel` on, or full_sky_count() if there is none.
  [[nodiscard]] std::int64_t next_kept(std::int64_t pixel) const;

  /// The memory that the mask takes, in bytes.
  [[nodiscard]] std::size_t memory() const;

 private:
  std::int64_t full_sky_count_;
  std::int64_t kept_count_ = 0;
  /// One bit for each pixel, and for each word the number of bits that are set before it.
  std::vector<std::uint64_t> words_;
  std::vector<std::uint32_t> kept_before_;
};

}  // namespace spinlens
