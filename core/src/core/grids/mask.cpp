#include <fmt/format.h>

#include <stdexcept>

#include <spinlens/core/mask.hpp>

namespace spinlens {

Mask::Mask(const std::vector<bool>& kept) : full_sky_count_(std::ssize(kept)) {
  constexpr std::int64_t kMostPixels = std::int64_t{12} * kMaxNside * kMaxNside;
  static_assert(kMostPixels <= UINT32_MAX);
  if (full_sky_count_ > kMostPixels) {
    throw std::invalid_argument(
        fmt::format("the mask has {} pixels, but the limit is {}", full_sky_count_, kMostPixels));
  }
  words_.resize((kept.size() + 63) / 64);
  for (std::size_t pixel = 0; pixel < kept.size(); ++pixel) {
    words_[pixel / 64] |= std::uint64_t{kept[pixel]} << (pixel % 64);
  }
  kept_before_.reserve(words_.size());
  for (const std::uint64_t word : words_) {
    kept_before_.push_back(static_cast<std::uint32_t>(kept_count_));
    kept_count_ += std::popcount(word);
  }
  if (kept_count_ == 0) throw std::invalid_argument("the mask keeps no pixel");
}

std::int64_t Mask::next_kept(std::int64_t pixel) const {
  for (; pixel < full_sky_count_; pixel += 64 - pixel % 64) {
    const std::uint64_t rest = words_[pixel / 64] >> (pixel % 64);
    if (rest != 0) return pixel + std::countr_zero(rest);
  }
  return full_sky_count_;
}

std::size_t Mask::memory() const {
  return words_.size() * (sizeof(std::uint64_t) + sizeof(std::uint32_t));
}

}  // namespace spinlens
