#pragma once

#include <cstdint>
#include <numbers>
#include <span>
#include <string_view>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// The numbers are frozen: a change would give every seed another sky. See docs/draws.md.
/// Each Modulation has one of its own.
enum class Stream : std::uint8_t {
  phi = 0,
  t = 1,
  e = 2,
  b = 3,
  tensor_t = 4,
  tensor_e = 5,
  tensor_b = 6,
  curl = 7,
  noise_t = 8,
  noise_p = 9,
  noise_field_t = 12,
  noise_field_e = 13,
  noise_field_b = 14,
  tracer = 15,
  foreground_t = 16,
  foreground_e = 17,
  foreground_b = 18,
  plane = 19,
};

/// Names one independent set of streams: sky(seed, n), or the noise of realization n.
struct DrawKey {
  std::uint64_t seed = 0;
  std::int64_t n = 0;

  bool operator==(const DrawKey&) const = default;
};

/// The key of a tracer, a foreground, a channel or a split: the seed is mixed with the name's
/// 64-bit FNV-1a hash. An empty name leaves the key as it is.
constexpr DrawKey named_key(DrawKey key, std::string_view name) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : name) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return {name.empty() ? key.seed : key.seed ^ hash, key.n};
}

/// Where a stream keeps the number for a mode, whatever the band limit.
constexpr std::int64_t mode_position(int l, int m) { return (std::int64_t{m} << 32) + l; }

/// A stream's numbers from position `first` on, which must stay below 2^56. They are complex
/// Gaussians with variance 1/2 in each part, and each depends on (key, stream, position) alone.
void unit_gaussians(const DrawKey& key, Stream stream, std::int64_t first, std::span<Complex> out);

/// The numbers of a real field's modes of order m, from degree `first` on. Each has variance 1.
inline void mode_gaussians(const DrawKey& key, Stream stream, int first, int m,
                           std::span<Complex> out) {
  unit_gaussians(key, stream, mode_position(first, m), out);
  if (m > 0) return;
  for (Complex& g : out) g = std::numbers::sqrt2 * g.real();
}

}  // namespace spinlens
