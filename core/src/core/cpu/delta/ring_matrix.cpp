#include "core/cpu/delta/ring_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace spinlens {
namespace {

constexpr long double kHalfTurn = std::numbers::pi_v<long double>;
// Over kTileLanes rows the values grow by less than 2^300, so below this they stay negligible.
constexpr int kVanishingExponent = -600;

}  // namespace

RingMatrix::RingMatrix(int lmax, const PassRings& rings)
    : kernels_(delta_kernels()),
      lmax_(lmax),
      least_exponent_(static_cast<int>(-rings.decay / std::numbers::ln2) - 4),
      steps_(lmax + 2 * kTileLanes + 2),
      pieces_(2 * kTileLanes * kProductTerms) {
  // Any order but 0 vanishes at a pole.
  constexpr long double kLogOfZero = -2000;
  for (int j = rings.first; j < rings.end; ++j) {
    const long double theta = 2 * kHalfTurn * std::min(j, rings.circle / 2 - j) / rings.circle;
    versine_.push_back(static_cast<double>(2 * std::pow(std::sin(theta / 2), 2)));
    log_sine_.push_back(theta > 0 ? std::log2(std::sin(theta)) : kLogOfZero);
  }
}

void RingMatrix::select(int order) {
  order_ = order;
  long double square = (2 * order + 1) / (4 * kHalfTurn);
  for (int i = 1; i <= order; ++i) square *= (2 * i - 1) / (2.0L * i);
  log_first_ = std::log2(square) / 2;
  // An odd order begins one degree early, with its first value as the difference.
  if (order % 2 != 0) steps_[order - 1] = {0, 1, 0};
  const double m = order;
  for (int l = order; l < std::ssize(steps_); ++l) {
    const double share = std::sqrt((2 * l + 3) / ((2 * l + 1) * (l + 1 - m) * (l + 1 + m)));
    steps_[l] = {share * (l + 1 + m), share * (l - m), share * (2 * l + 1)};
  }
}

// Lanes past the last ring are zero.
void RingMatrix::start(int first, Tile& tile) const {
  tile = {};
  for (int lane = 0; lane < std::min<std::ptrdiff_t>(kTileLanes, std::ssize(versine_) - first);
       ++lane) {
    const long double log = log_first_ + order_ * log_sine_[first + lane];
    tile.exponent[lane] = static_cast<int>(log);
    const double value = std::exp2(static_cast<double>(log - tile.exponent[lane]));
    tile.state.value[lane] = order_ % 2 == 0 ? value : 0;
    tile.state.difference[lane] = order_ % 2 == 0 ? 0 : -value;
    tile.state.versine[lane] = versine_[first + lane];
    tile.state.scale[lane] =
        tile.exponent[lane] < kVanishingExponent ? 0 : power_of_two(tile.exponent[lane]);
  }
}

void RingMatrix::advance(Tile& tile, int row, int rows, std::ptrdiff_t at, std::ptrdiff_t stride) {
  LegendreState& state = tile.state;
  kernels_.recur_on_rings(&steps_[2 * row], rows, state, piece(0) + at, piece(1) + at, stride);
  for (int lane = 0; lane < kTileLanes; ++lane) {
    int& exponent = tile.exponent[lane];
    const double size = std::abs(state.value[lane]) + std::abs(state.difference[lane]);
    if (exponent <= least_exponent_ && size >= 1) {
      const int growth = std::ilogb(size);
      state.value[lane] *= power_of_two(-growth);
      state.difference[lane] *= power_of_two(-growth);
      exponent += growth;
      state.scale[lane] = exponent < kVanishingExponent ? 0 : power_of_two(exponent);
    }
    tile.has_begun |= exponent > least_exponent_ && size > 0;
  }
}

void RingMatrix::multiply(Direction direction, int first, PanelProducts& products) {
  std::array<Tile, kRowsOfK / kTileLanes> tiles;
  const int count =
      whole_tiles(std::min(kRowsOfK, static_cast<int>(versine_.size()) - first)) / kTileLanes;
  for (int t = 0; t < count; ++t) start(first + t * kTileLanes, tiles[t]);

  const bool forward = direction == Direction::forward;
  const int height = forward ? kProductTerms : kTileLanes;
  const auto multiply_pieces = [&](int row, int row_of_k, TermRange range) {
    std::array<TermRange, kTileLanes> terms;
    terms.fill(range);
    for (int parity = 0; parity < 2 && range.begin < range.end; ++parity) {
      products.multiply(direction, parity, row, row_of_k, piece(parity), terms.data());
    }
  };
  for (int row = order_ / 2; row <= lmax_ / 2; row += height) {
    const int rows = std::min(height, lmax_ / 2 + 1 - row);
    TermRange begun_rings{kRowsOfK, 0};
    for (int t = 0; t < count; ++t) {
      int first_term = 0;
      for (int i = 0; i < rows; i += kTileLanes) {
        advance(tiles[t], row + i, kTileLanes, kTileLanes * (forward ? i : t),
                forward ? kTileLanes : kProductTerms);
        if (!tiles[t].has_begun) first_term = i + kTileLanes;
      }
      if (forward) multiply_pieces(row, t * kTileLanes, {first_term, rows});
      if (first_term == 0)
        begun_rings = {std::min(begun_rings.begin, t * kTileLanes), (t + 1) * kTileLanes};
    }
    if (!forward) multiply_pieces(row, 0, begun_rings);
  }
}

}  // namespace spinlens
