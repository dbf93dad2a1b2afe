#pragma once

#include <algorithm>

namespace spinlens {

/// Spins up to this one share their matrices.
inline constexpr int kHighestSharedSpin = 4;

/// The order of the matrix that serves order m of a spin: the lowest scalar order in its group, of
/// the right parity.
constexpr int shared_order(int group_orders, int spin, int m) {
  const int first = m - m % group_orders;
  const int last = first + group_orders - 1;
  const int highest_spin = spin > kHighestSharedSpin ? spin : kHighestSharedSpin;
  const int lowest = std::max(std::max(first - highest_spin, spin - last), 0);
  return lowest + (lowest + m + spin) % 2;
}

}  // namespace spinlens
