#pragma once

#include <vector>

namespace spinlens {

/// A node of the rule in cos(theta). Each number is right to its last digit, also beside a pole.
struct GaussNode {
  double theta, sin_theta, cos_theta;
  /// They add up to 2.
  double weight;
};

/// The n nodes that integrate every degree below 2 n, from north to south. It takes O(n) time.
std::vector<GaussNode> gauss_legendre_nodes(int n);

}  // namespace spinlens
