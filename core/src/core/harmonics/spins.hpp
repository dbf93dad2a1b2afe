#pragma once

#include <span>
#include <vector>

namespace spinlens {

/// A real scalar (spin 0, one component) or the gradient and curl parts of a spin s > 0 (two).
/// The pair's real maps are the real and imaginary parts of -sum (E + iB) sY_lm.
constexpr int component_count(int spin) { return spin == 0 ? 1 : 2; }

/// The spin of each component.
inline std::vector<int> component_spins(std::span<const int> spins) {
  std::vector<int> result;
  for (const int spin : spins) result.insert(result.end(), component_count(spin), spin);
  return result;
}

/// Each throws std::invalid_argument with the numbers at fault. A spin may have either sign.
void check_band_limit(int lmax);
void check_spin(int spin, int lmax);

}  // namespace spinlens
