#include "core/cpu/delta/ring_torus.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/cpu/fft/even_odd.hpp"

namespace spinlens {
namespace {

// The running sum of the window exp(decay sqrt(1 - z^2)), which rises to 1 on the ring after these.
std::vector<double> rising_taper(int rings, double decay) {
  std::vector<double> sums(rings + 1);
  for (int i = 0; i <= rings; ++i) {
    const double z = (2.0 * i + 1) / (rings + 1) - 1;
    sums[i] = std::exp(decay * (std::sqrt(1 - z * z) - 1));
  }
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  const double total = sums.back();
  for (double& sum : sums) sum /= total;
  return sums;
}

}  // namespace

RingTorus::RingTorus(const PassPlan& pass, std::span<const int> spins, int orders_per_block)
    : rings_(pass.rings.value()),
      spins_(component_spins(spins)),
      taper_(std::max(place_of(rings_.first), place_of(rings_.end - 1)) + 1),
      norm_(pass.last_element() + 1, 0.5 / period()),
      forward_(period(), Fft::Kind::forward),
      backward_(period(), Fft::Kind::backward),
      torus_(spins_.size() * orders_per_block * norm_.size()),
      circle_(period()),
      spectrum_(period()),
      values_{std::vector<Complex>(taper_.size()), std::vector<Complex>(taper_.size())},
      spare_(norm_.size()) {
  norm_[0] *= 2;
  const std::vector<double> north = rising_taper(rings_.north_taper, rings_.decay);
  const std::vector<double> south = rising_taper(rings_.south_taper, rings_.decay);
  for (int j = rings_.first; j < rings_.end; ++j) {
    taper_[place_of(j)] = north[std::min(j - rings_.first, rings_.north_taper)] *
                          south[std::min(rings_.end - 1 - j, rings_.south_taper)];
  }
  // The far pole is its own mirror image.
  if (std::ssize(taper_) > period() / 2) taper_.back() /= 2;
}

// A harmonic has the parity of l + m about the equator.
void RingTorus::gather(std::span<const Complex> sums, bool is_even, Complex* values) const {
  for (int j = rings_.first; j < rings_.end; ++j) {
    const Complex* both = &sums[2 * (j - rings_.first)];
    values[place_of(j)] =
        4 * j <= rings_.circle ? both[0] + both[1] : (is_even ? 1.0 : -1.0) * (both[0] - both[1]);
  }
}

void RingTorus::scatter(const Complex* values, bool is_even, std::span<Complex> sums) const {
  for (int j = rings_.first; j < rings_.end; ++j) {
    Complex* both = &sums[2 * (j - rings_.first)];
    both[0] = both[1] = values[place_of(j)];
    if (4 * j > rings_.circle) both[is_even ? 1 : 0] *= -1;
  }
}

// Neighbouring orders are an even and an odd column, so they share an FFT.
void RingTorus::convert(Direction direction, const TorusBlock& sums) {
  const TorusBlock torus = block_for(sums);
  for (int c = 0; c < std::ssize(spins_); ++c) {
    for (int m = sums.first_order; sums.holds(m); m += 2) {
      const int shift = is_even_column(m, spins_[c]) ? 0 : 1;
      const std::array orders{m + shift, m + 1 - shift};
      const auto column = [&](int i) {
        return torus.holds(orders[i]) ? torus.column(c, orders[i]).data() : spare_.data();
      };
      if (direction == Direction::forward) {
        for (int i = 0; i < 2; ++i) {
          if (sums.holds(orders[i])) {
            gather(sums.column(c, orders[i]), i == 0, values_[i].data());
          } else {
            std::ranges::fill(values_[i], Complex{});
          }
        }
        join_columns(values_[0].data(), values_[1].data(), taper_, circle_);
        forward_(circle_.data(), spectrum_.data());
        split_columns(spectrum_, norm_, column(0), column(1));
      } else {
        join_columns(column(0), column(1), norm_, spectrum_);
        backward_(spectrum_.data(), circle_.data());
        split_columns(circle_, taper_, values_[0].data(), values_[1].data());
        for (int i = 0; i < 2; ++i) {
          if (sums.holds(orders[i])) scatter(values_[i].data(), i == 0, sums.column(c, orders[i]));
        }
      }
    }
  }
}

}  // namespace spinlens
