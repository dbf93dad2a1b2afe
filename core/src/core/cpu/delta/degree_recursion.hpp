#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace spinlens {

/// The recursion runs on tiles of k = k0, k0 + 2, ..., one in each SIMD lane. Six AVX2 vectors hide
/// its latency.
inline constexpr int kTileLanes = 24;

/// For an exponent in [-1022, 1023].
inline double power_of_two(int exponent) {
  return std::bit_cast<double>(static_cast<std::uint64_t>(exponent + 1023) << 52);
}

/// The recursion for one tile and one order, at a degree l that has the parity of k.
struct alignas(64) TileState {
  std::array<double, kTileLanes> current;   ///< x_l
  std::array<double, kTileLanes> previous;  ///< k x_(l-1)
  std::array<double, kTileLanes> k_squared;
  int k0;
  int degree;
};

/// f(n), laid out so that a tile can load f(l + k) and f(l - k) for its k. Zero for n < 0.
class LaneTable {
 public:
  LaneTable() = default;
  explicit LaneTable(const std::vector<double>& values);

  /// f(n), f(n + 2), ...
  [[nodiscard]] const double* rising(int n) const { return &rising_[n % 2][n / 2]; }
  /// f(n), f(n - 2), ..., for n >= 0.
  [[nodiscard]] const double* falling(int n) const { return &falling_[n % 2][top_ - n / 2]; }

 private:
  std::array<std::vector<double>, 2> rising_, falling_;
  int top_ = 0;
};

/// The recursion in degree for Delta^l_km = u_l(k) u_l(m) x_l, which is
///
///     x_(l+1) = -alpha_l(k) alpha_l(m) x_l - x_(l-1).
///
/// With h(n + 1) = h(n - 1) sqrt(n / (n + 1)), h(0) = h(1) = 1 and g = h^2,
///
///     u_l(m) = h(l - m) h(l + m) / h(l),        alpha_l(m) = m g(l - m) g(l + m) c(l),
///
/// where c(l)^2 = (2 l + 1) g(l + 1) / (l g(l)). So a few tables of length 2 L, each right to its
/// last digit, give every coefficient, and no table grows as L^2.
///
/// For m = 0, x_l only turns its sign. So where l + k is even, a scalar's matrix is
///
///     N_l Delta_k0 Delta_km = +-g(l - k) g(l + k) x_l(k, m) degree_factor(l, m),
///
/// and the sign, which depends on k alone, is given to the first x.
class DegreeRecursion {
 public:
  /// Serves degrees and k up to kSlack beyond lmax.
  explicit DegreeRecursion(int lmax);
  static constexpr int kSlack = 2 * kTileLanes + 2;

  [[nodiscard]] const LaneTable& g() const { return g_lanes_; }

  struct Scaled {
    double mantissa;
    int exponent;
  };
  /// The tables, wherever they lie.
  struct Terms {
    const double *h, *g, *c_squared, *norm;
    /// With l = max(k, m) and j = min(k, m), |x_l| = edge[l] side[l + j] side[l - j].
    const Scaled *edge, *side;

    /// What alpha_l(k) alpha_l(m) holds besides k g(l - k) g(l + k), for l >= m.
    [[nodiscard]] constexpr double order_alpha(int l, int m) const {
      return m * g[l - m] * g[l + m] * c_squared[l];
    }
    [[nodiscard]] constexpr double degree_factor(int l, int m) const {
      return h[l - m] * h[l + m] * norm[l];
    }
  };
  /// place(a table) gives its address, or that of a copy.
  template <class Place>
  [[nodiscard]] Terms terms(Place&& place) const {
    return {place(h_), place(g_), place(c_squared_), place(norm_), place(edge_), place(side_)};
  }
  [[nodiscard]] Terms terms() const {
    return terms([](const auto& table) { return table.data(); });
  }

  /// Sets the state at the last degree up to max(k0, m) that has k0's parity. A lane that begins
  /// later holds its first value already: until then its alpha is zero and only signs turn.
  /// The first values may lie far below the range of doubles: they are those of the state times
  /// two to the power that is returned.
  int start(int k0, int m, TileState& state) const;

  /// What has fallen by exp(-kRoundingDecay) is lost in the rounding of a sum.
  static constexpr double kRoundingDecay = 36;
  /// A degree below which Delta^l_km has fallen by exp(-decay), as it has for any higher k.
  static int first_significant_degree(int k, int m, double decay);

 private:
  std::vector<double> h_, g_, c_squared_, norm_;
  LaneTable g_lanes_;
  std::vector<Scaled> edge_, side_;
};

}  // namespace spinlens
