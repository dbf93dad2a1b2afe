#include <fmt/format.h>

#include <array>
#include <cmath>
#include <stdexcept>

#include <spinlens/lensing/modulations.hpp>

namespace spinlens {
namespace {

void rotate_polarization(View2<double> maps, View2<const double> alpha) {
  for (std::int64_t p = 0; maps.rows() > 1 && p < maps.columns(); ++p) {
    const double cosine = std::cos(2 * alpha[0][p]);
    const double sine = std::sin(2 * alpha[0][p]);
    const double q = maps[1][p];
    const double u = maps[2][p];
    maps[1][p] = q * cosine - u * sine;
    maps[2][p] = q * sine + u * cosine;
  }
}

void screen(View2<double> maps, View2<const double> tau) {
  for (std::int64_t p = 0; p < maps.columns(); ++p) {
    const double factor = std::exp(-tau[0][p]);
    if (!std::isfinite(factor)) {
      throw std::invalid_argument("the screening is so strong that exp(-tau) overflows");
    }
    for (std::int64_t c = 0; c < maps.rows(); ++c) maps[c][p] *= factor;
  }
}

// clang-format off
constexpr std::array kModulations{
    Modulation{"rotation", "alpha", "rad", "the angle", "rotates polarization", 10, 2,
               rotate_polarization},
    Modulation{"screening", "tau", "1", "the optical depth", "screens T, Q and U", 11, 1, screen},
};
// clang-format on

}  // namespace

std::span<const Modulation> modulations() { return kModulations; }

const Modulation& modulation_named(std::string_view name) {
  for (const Modulation& modulation : kModulations) {
    if (modulation.name == name) return modulation;
  }
  throw std::invalid_argument(fmt::format("no modulation is called '{}'", name));
}

}  // namespace spinlens
