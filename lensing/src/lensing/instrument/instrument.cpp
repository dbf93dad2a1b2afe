#include "lensing/instrument/instrument.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <string_view>

#include "core/base/parallel.hpp"
#include "core/grids/rings.hpp"

namespace spinlens {
namespace {

constexpr double kRadiansPerArcmin = std::numbers::pi / (180 * 60);

bool is_noisy(const Instrument& instrument) {
  return instrument.noise_uk_arcmin > 0 || instrument.polarization_noise_uk_arcmin > 0;
}

void check_level(std::string_view name, double value) {
  if (!std::isfinite(value) || value < 0) {
    throw std::invalid_argument(fmt::format("{} is {}, but must be 0 or more", name, value));
  }
}

void check_beam_table(const std::vector<double>& table, int lmax) {
  if (std::ssize(table) <= lmax) {
    throw std::invalid_argument(
        fmt::format("the beam ends at l = {}, but lmax = {}", std::ssize(table) - 1, lmax));
  }
  for (int l = 0; l <= lmax; ++l) {
    if (!std::isfinite(table[l])) {
      throw std::invalid_argument(fmt::format("the beam is {} at l = {}", table[l], l));
    }
  }
}

}  // namespace

void check_instrument(const Instrument& instrument, int lmax, const Grid& grid) {
  check_level("beam_fwhm_arcmin", instrument.beam_fwhm_arcmin);
  check_level("noise_uk_arcmin", instrument.noise_uk_arcmin);
  check_level("polarization_noise_uk_arcmin", instrument.polarization_noise_uk_arcmin);
  if (!instrument.beam_p.empty()) check_beam_table(instrument.beam_p, lmax);
  if (!instrument.beam_t.empty() || !instrument.beam_p.empty()) {
    check_beam_table(instrument.beam_t, lmax);
  }
  if (is_noisy(instrument) && std::holds_alternative<Points>(grid)) {
    throw std::invalid_argument("noise follows each pixel's area, and points have none");
  }
}

Beam beam_of(const Instrument& instrument, int lmax) {
  if (!instrument.beam_t.empty()) {
    return {instrument.beam_t, instrument.beam_p.empty() ? instrument.beam_t : instrument.beam_p};
  }
  const double fwhm = instrument.beam_fwhm_arcmin * kRadiansPerArcmin;
  const double variance = fwhm * fwhm / (8 * std::numbers::ln2);
  Beam beam;
  for (int l = 0; l <= lmax; ++l) {
    beam.t.push_back(std::exp(-variance * l * (l + 1.0) / 2));
    beam.p.push_back(std::exp(-variance * (l * (l + 1.0) - 4) / 2));
  }
  return beam;
}

void add_noise(const Instrument& instrument, const DrawKey& key, const Grid& grid,
               View2<double> maps, const Execution& execution) {
  if (!is_noisy(instrument)) return;
  const std::vector<Ring> rings = rings_of(grid);
  const auto* car = std::get_if<Car>(&grid);
  const std::int64_t rows_before = car != nullptr ? first_row(*car) : 0;
  const int columns_before = car != nullptr ? first_column(*car) : 0;
  parallel_for(std::ssize(rings), execution, [&](std::int64_t task, int /*worker*/) {
    const Ring& ring = rings[task];
    const int last = ring.count - 1;
    // The numbers are those of the full sky's whole ring, in the order of its pixels.
    const auto period = static_cast<int>(ring.period);
    const std::int64_t first =
        car != nullptr ? (rows_before + ring.first / ring.count) * period : ring.first;
    Buffer<Complex> gaussians(period);
    Buffer<double> values(ring.count);
    for (int field = 0; field < 3; ++field) {
      const double level =
          field == 0 ? instrument.noise_uk_arcmin : instrument.polarization_noise_uk_arcmin;
      if (level == 0) continue;
      // U takes the imaginary parts of Q's numbers.
      if (field < 2) {
        unit_gaussians(key, field == 0 ? Stream::noise_t : Stream::noise_p, first, gaussians);
      }
      const double scale = level * kRadiansPerArcmin * std::sqrt(2 / ring.pixel_area);
      double* map = maps[field].data();
      load_ring(ring, map, values.data());
      for (int j = 0; j <= last; ++j) {
        const int column = columns_before + (ring.step < 0 ? last - j : j);
        const Complex g = gaussians[column < period ? column : column - period];
        values[j] += scale * (field < 2 ? g.real() : g.imag());
      }
      store_ring(ring, values.data(), map);
    }
  });
}

}  // namespace spinlens
