#include "lensing/instrument/instrument.hpp"

#include <fmt/format.h>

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

void check_table(std::string_view name, const std::vector<double>& table, int first, int lmax,
                 double least) {
  if (std::ssize(table) <= lmax) {
    throw std::invalid_argument(
        fmt::format("the {} ends at l = {}, but lmax = {}", name, std::ssize(table) - 1, lmax));
  }
  for (int l = first; l <= lmax; ++l) {
    if (!std::isfinite(table[l]) || table[l] < least) {
      throw std::invalid_argument(fmt::format("the {} is {} at l = {}", name, table[l], l));
    }
  }
}

// The table for polarization is optional, but needs the one for temperature.
void check_tables(std::string_view name, const std::vector<double>& t, const std::vector<double>& p,
                  int first, int lmax, double least = -HUGE_VAL) {
  if (!p.empty()) check_table(name, p, first, lmax, least);
  if (!t.empty() || !p.empty()) check_table(name, t, first, lmax, least);
}

void check_knee(std::string_view name, const std::optional<Knee>& knee) {
  if (!knee || (knee->degree > 0 && knee->alpha < 0 &&
                std::isfinite(std::pow(2 / knee->degree, knee->alpha)))) {
    return;
  }
  throw std::invalid_argument(
      fmt::format("{} is [{}, {}], but needs l_knee > 0 and alpha < 0, and must not overflow", name,
                  knee->degree, knee->alpha));
}

double white_power(double uk_arcmin) { return std::pow(uk_arcmin * kRadiansPerArcmin, 2); }

Beam gaussian_beam(double fwhm_arcmin, int lmax) {
  const double fwhm = fwhm_arcmin * kRadiansPerArcmin;
  const double variance = fwhm * fwhm / (8 * std::numbers::ln2);
  Beam beam;
  for (int l = 0; l <= lmax; ++l) {
    beam.t.push_back(std::exp(-variance * l * (l + 1.0) / 2));
    beam.p.push_back(std::exp(-variance * (l * (l + 1.0) - 4) / 2));
  }
  return beam;
}

Beam tabulated_beam(const std::vector<double>& t, const std::vector<double>& p) {
  return {t, p.empty() ? t : p};
}

}  // namespace

void check_instrument(const Instrument& instrument, int lmax, const Grid& grid) {
  check_level("beam_fwhm_arcmin", instrument.beam_fwhm_arcmin);
  check_level("noise_uk_arcmin", instrument.noise_uk_arcmin);
  check_level("polarization_noise_uk_arcmin", instrument.polarization_noise_uk_arcmin);
  check_knee("knee", instrument.knee);
  check_knee("polarization_knee", instrument.polarization_knee);
  check_tables("beam", instrument.beam_t, instrument.beam_p, 0, lmax);
  check_tables("pixel window", instrument.pixel_window_t, instrument.pixel_window_p, 0, lmax);
  check_tables("noise spectrum", instrument.noise_t, instrument.noise_p, 2, lmax, 0);
  const bool has_table = !instrument.noise_t.empty();
  if (has_table && (is_noisy(instrument) || instrument.knee || instrument.polarization_knee)) {
    throw std::invalid_argument("a noise spectrum excludes the noise levels and the knees");
  }
  if ((is_noisy(instrument) || has_table) && std::holds_alternative<Points>(grid)) {
    throw std::invalid_argument("noise follows each pixel's area, and points have none");
  }
}

Beam beam_of(const Instrument& instrument, int lmax) {
  Beam beam = instrument.beam_t.empty() ? gaussian_beam(instrument.beam_fwhm_arcmin, lmax)
                                        : tabulated_beam(instrument.beam_t, instrument.beam_p);
  if (instrument.pixel_window_t.empty()) return beam;
  const Beam window = tabulated_beam(instrument.pixel_window_t, instrument.pixel_window_p);
  for (int l = 0; l <= lmax; ++l) {
    beam.t[l] *= window.t[l];
    beam.p[l] *= window.p[l];
  }
  return beam;
}

NoisePower correlated_noise(const Instrument& instrument, int lmax) {
  const auto excess = [](double uk_arcmin, const std::optional<Knee>& knee, int l) {
    return knee ? white_power(uk_arcmin) * std::pow(l / knee->degree, knee->alpha) : 0;
  };
  NoisePower power{std::vector<double>(lmax + 1), std::vector<double>(lmax + 1)};
  for (int l = 2; l <= lmax; ++l) {
    if (instrument.noise_t.empty()) {
      power.t[l] = excess(instrument.noise_uk_arcmin, instrument.knee, l);
      power.p[l] = excess(instrument.polarization_noise_uk_arcmin, instrument.polarization_knee, l);
    } else {
      power.t[l] = instrument.noise_t[l];
      power.p[l] = instrument.noise_p.empty() ? 2 * power.t[l] : instrument.noise_p[l];
    }
  }
  return power;
}

NoisePower total_noise(const Instrument& instrument, int lmax) {
  NoisePower power = correlated_noise(instrument, lmax);
  for (double& value : power.t) value += white_power(instrument.noise_uk_arcmin);
  for (double& value : power.p) value += white_power(instrument.polarization_noise_uk_arcmin);
  return power;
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
