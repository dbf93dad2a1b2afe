#include "core/cpu/delta/degree_recursion.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace spinlens {

LaneTable::LaneTable(const std::vector<double>& values)
    : top_(static_cast<int>(values.size()) / 2) {
  for (int parity = 0; parity < 2; ++parity) {
    rising_[parity].resize(top_ + 1 + kTileLanes);
    falling_[parity].resize(top_ + 1 + kTileLanes);
  }
  for (int n = 0; n < static_cast<int>(values.size()); ++n) {
    rising_[n % 2][n / 2] = falling_[n % 2][top_ - n / 2] = values[n];
  }
}

DegreeRecursion::DegreeRecursion(int lmax) {
  const int degrees = lmax + kSlack + 1;
  const int size = 2 * degrees;
  std::vector<long double> h(size + 1, 1);
  for (int n = 1; n < size; ++n) h[n + 1] = h[n - 1] * std::sqrt(n / (n + 1.0L));

  std::vector<long double> root(size, 1);  // sqrt(n!) = root[n] 2^exponent[n]
  std::vector<int> exponent(size);
  for (int n = 1; n < size; ++n) {
    root[n] = std::frexp(root[n - 1] * std::sqrt(static_cast<long double>(n)), &exponent[n]);
    exponent[n] += exponent[n - 1];
  }

  for (int n = 0; n < size; ++n) {
    h_.push_back(static_cast<double>(h[n]));
    g_.push_back(static_cast<double>(h[n] * h[n]));
    side_.push_back({static_cast<double>(1 / (root[n] * h[n])), -exponent[n]});
  }
  for (int l = 0; l < degrees; ++l) {
    const long double g = h[l] * h[l];
    const long double norm = std::sqrt((2 * l + 1) / (4 * std::numbers::pi_v<long double>)) / g;
    norm_.push_back(static_cast<double>(l / 2 % 2 != 0 ? -norm : norm));
    c_squared_.push_back(l == 0 ? 0
                                : static_cast<double>((2 * l + 1) * h[l + 1] * h[l + 1] / (l * g)));
    edge_.push_back({static_cast<double>(root[2 * l] * g / h[2 * l]), exponent[2 * l] - l});
  }
  g_lanes_ = LaneTable(g_);
}

int DegreeRecursion::start(int k0, int m, TileState& state) const {
  state.k0 = k0;
  state.degree = std::max(k0, m - (m - k0) % 2);
  int common_exponent = 0;
  for (int lane = 0; lane < kTileLanes; ++lane) {
    const int k = k0 + 2 * lane;
    const int l = std::max(k, m);
    const int j = std::min(k, m);
    const int exponent = edge_[l].exponent + side_[l + j].exponent + side_[l - j].exponent;
    if (lane == 0) common_exponent = exponent;
    const int sign_flips = (l - m) + (l - state.degree + 1) / 2 + (k + k / 2);
    const double value = (sign_flips % 2 != 0 ? -1 : 1) * edge_[l].mantissa *
                         side_[l + j].mantissa * side_[l - j].mantissa *
                         power_of_two(exponent - common_exponent);
    const bool in_step = (l - state.degree) % 2 == 0;
    state.current[lane] = in_step ? value : 0;
    state.previous[lane] = in_step ? 0 : k * value;
    state.k_squared[lane] = 1.0 * k * k;
  }
  return common_exponent;
}

// Delta oscillates from l = r = sqrt(k^2 + m^2) on. At a distance t below that, it has fallen by
// more than exp(-0.94 (r t)^1.5 / (k m)), and the distance taken here makes that exp(-decay).
int DegreeRecursion::first_significant_degree(int k, int m, double decay) {
  const double product = decay / kRoundingDecay * k * m;
  const double radius = std::sqrt(1.0 * k * k + 1.0 * m * m);
  const double distance = product > 0 ? 11.4 * std::cbrt(product * product) / radius : 0;
  return std::max({k, m, static_cast<int>(radius - distance)});
}

}  // namespace spinlens
