#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <string_view>

#include <spinlens/core/mask.hpp>
#include <spinlens/core/parallel.hpp>
#include <spinlens/core/rings.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/names.hpp>
#include <spinlens/lensing/products.hpp>

#include "lensing/observe/noise_depth.hpp"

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

void check_instrument(const Instrument& instrument, int lmax, const Geometry& grid) {
  check_level("beam_fwhm_arcmin", instrument.beam_fwhm_arcmin);
  check_level("noise_uk_arcmin", instrument.noise_uk_arcmin);
  check_level("polarization_noise_uk_arcmin", instrument.polarization_noise_uk_arcmin);
  check_knee("knee", instrument.knee);
  check_knee("polarization_knee", instrument.polarization_knee);
  check_tables("beam", instrument.beam_t, instrument.beam_p, 0, lmax);
  check_tables("pixel window", instrument.pixel_window_t, instrument.pixel_window_p, 0, lmax);
  check_tables("noise spectrum", instrument.noise_t, instrument.noise_p, 2, lmax, 0);
  check_tables("noise spectrum", instrument.noise_t, instrument.noise_b, 2, lmax, 0);
  const bool has_table = !instrument.noise_t.empty();
  if (has_table && (is_noisy(instrument) || instrument.knee || instrument.polarization_knee)) {
    throw std::invalid_argument("a noise spectrum excludes the noise levels and the knees");
  }
  if ((is_noisy(instrument) || has_table) && grid.as<Healpix>() == nullptr &&
      grid.as<Equiangular>() == nullptr && grid.as<Car>() == nullptr) {
    throw std::invalid_argument(
        "noise follows each pixel's area and its place in a full sky, so it needs a HEALPix, "
        "equiangular or CAR grid");
  }
  check_depth(instrument, grid);
  if (instrument.knee_lmin < 2) {
    throw std::invalid_argument(
        fmt::format("knee_lmin is {}, but must be 2 or more", instrument.knee_lmin));
  }
  if (const auto ghz = instrument.frequency_ghz; ghz && !(*ghz >= kMinGhz && *ghz <= kMaxGhz)) {
    throw std::invalid_argument(
        fmt::format("frequency_ghz is {}, but must lie in [{}, {}]", *ghz, kMinGhz, kMaxGhz));
  }
  if (instrument.splits < 1 || instrument.splits > kMaxSplits) {
    throw std::invalid_argument(
        fmt::format("splits is {}, but must lie in [1, {}]", instrument.splits, kMaxSplits));
  }
}

void check_instruments(const Settings& settings) {
  const Geometry& grid = settings.grid;
  if (settings.mask && settings.mask->full_sky_count() != grid.pixel_count()) {
    throw std::invalid_argument(fmt::format("the mask has {} pixels, but the grid has {}",
                                            settings.mask->full_sky_count(), grid.pixel_count()));
  }
  check_instrument(settings.instrument, settings.lmax, grid);
  for (const Channel& channel : settings.channels) {
    try {
      check_instrument(channel.instrument, settings.lmax, grid);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(fmt::format("channel '{}': {}", channel.name, error.what()));
    }
  }
  check_channel_names(settings);
}

void check_channel_names(const Settings& settings) {
  if (std::ssize(settings.channels) > kMaxChannels) {
    throw std::invalid_argument(fmt::format("there are {} channels, but the limit is {}",
                                            settings.channels.size(), kMaxChannels));
  }
  std::vector<std::string> names;
  for (const Channel& channel : settings.channels) names.push_back(channel.name);
  check_names("channel", names);
  names.clear();
  for (const Observation& observation : observations_of(settings)) {
    names.push_back(ProductKey(Product::observed_map, observation.name).name());
  }
  check_distinct("map", names);
}

std::vector<Observation> observations_of(const Settings& settings) {
  std::vector<Observation> all;
  const auto add = [&](const std::string& channel, const Instrument& instrument) {
    for (int split = 0; split < instrument.splits; ++split) {
      std::string name = channel;
      if (instrument.splits > 1) name += fmt::format("{}split{}", name.empty() ? "" : "_", split);
      all.push_back({std::move(name), channel, split, &instrument});
    }
  };
  if (settings.channels.empty()) add("", settings.instrument);
  for (const Channel& channel : settings.channels) add(channel.name, channel.instrument);
  return all;
}

std::vector<Observation> observations_of(Product product, std::vector<Observation> all) {
  if (product_info(product).has_splits) return all;
  std::erase_if(all, [](const Observation& observation) { return observation.split > 0; });
  for (Observation& observation : all) observation.name = observation.channel;
  return all;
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
  const auto excess = [&](double uk_arcmin, const std::optional<Knee>& knee, int l) {
    if (!knee) return 0.0;
    return white_power(uk_arcmin) *
           std::pow(std::max(l, instrument.knee_lmin) / knee->degree, knee->alpha);
  };
  const std::vector<double> zeros(lmax + 1);
  NoisePower power{zeros, zeros, zeros};
  for (int l = 2; l <= lmax; ++l) {
    if (instrument.noise_t.empty()) {
      power.t[l] = excess(instrument.noise_uk_arcmin, instrument.knee, l);
      power.e[l] = excess(instrument.polarization_noise_uk_arcmin, instrument.polarization_knee, l);
    } else {
      power.t[l] = instrument.noise_t[l];
      power.e[l] = instrument.noise_p.empty() ? 2 * power.t[l] : instrument.noise_p[l];
    }
    power.b[l] = instrument.noise_b.empty() ? power.e[l] : instrument.noise_b[l];
  }
  return power;
}

NoisePower total_noise(const Instrument& instrument, int lmax) {
  NoisePower power = correlated_noise(instrument, lmax);
  for (int l = 0; l <= lmax; ++l) {
    power.t[l] += white_power(instrument.noise_uk_arcmin);
    power.e[l] += white_power(instrument.polarization_noise_uk_arcmin);
    power.b[l] += white_power(instrument.polarization_noise_uk_arcmin);
  }
  return power;
}

void add_noise(const Instrument& instrument, const NoiseDepth& depth, const DrawKey& key,
               const Geometry& grid, View2<double> maps, const Execution& execution) {
  if (!is_noisy(instrument)) return;
  const std::vector<Ring> rings = rings_of(grid);
  const auto* car = grid.as<Car>();
  const std::int64_t rows_before = car != nullptr ? first_row(*car) : 0;
  const int columns_before = car != nullptr ? first_column(*car) : 0;
  parallel_for(std::ssize(rings), execution, [&](std::int64_t task, int /*worker*/) {
    const Ring& ring = rings[task];
    const int last = ring.count - 1;
    // The numbers are those of the full sky's whole ring, in the order of its pixels.
    const auto period = static_cast<int>(ring.period);
    const std::int64_t first =
        car != nullptr ? (rows_before + ring.first / ring.count) * period : ring.first;
    const int column = columns_before + ring.skipped;
    const int before_turn = std::min(ring.count, period - column);
    Buffer<Complex> gaussians(ring.count);
    Buffer<double> values(ring.count);
    const std::vector<double> factors = depth.on(ring);
    for (int field = 0; field < 3; ++field) {
      const double level =
          field == 0 ? instrument.noise_uk_arcmin : instrument.polarization_noise_uk_arcmin;
      if (level == 0) continue;
      // U takes the imaginary parts of Q's numbers.
      if (field < 2) {
        const Stream stream = field == 0 ? Stream::noise_t : Stream::noise_p;
        const std::span<Complex> all = gaussians;
        unit_gaussians(key, stream, first + column, all.first(before_turn));
        unit_gaussians(key, stream, first, all.subspan(before_turn));
      }
      const double scale =
          level * kRadiansPerArcmin * std::sqrt(2 * instrument.splits / ring.pixel_area);
      double* map = maps[field].data();
      load_ring(ring, map, values.data());
      for (int j = 0; j <= last; ++j) {
        const Complex g = gaussians[ring.step < 0 ? last - j : j];
        values[j] += scale * factors[j] * (field < 2 ? g.real() : g.imag());
      }
      store_ring(ring, values.data(), map);
    }
  });
}

}  // namespace spinlens
