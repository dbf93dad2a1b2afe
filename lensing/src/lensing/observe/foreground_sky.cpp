#include "lensing/observe/foreground_sky.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <stdexcept>

#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/names.hpp>

#include "lensing/fields/sky_drawer.hpp"

namespace spinlens {
namespace {

template <class Value>
const Value& of_channel(const std::map<std::string, Value>& values, const std::string& channel,
                        std::string_view what) {
  const auto found = values.contains(channel) ? values.find(channel) : values.find("");
  if (found != values.end()) return found->second;
  throw std::invalid_argument(fmt::format("it has no {} for the channel '{}'", what, channel));
}

// The amplitude of each stream in T, E and B, in uK_CMB.
CovarianceFactor channel_factor(const Foreground& foreground, const std::string& channel,
                                std::optional<double> ghz, const Settings& settings) {
  CovarianceFactor drawn = tensor_factor(
      {.tensor = foreground.spectra_in(channel), .lmin = settings.model.lmin}, settings.lmax);
  const double factor = foreground.factor(channel, ghz);
  for (auto& row : drawn.amplitude) {
    for (std::vector<double>& amplitude : row) {
      for (double& value : amplitude) value *= factor;
    }
  }
  return drawn;
}

void check_foreground(const Foreground& foreground, const Settings& settings) {
  const std::array sources{!foreground.spectra.empty(), !foreground.tracer.empty(),
                           static_cast<bool>(foreground.given)};
  if (std::ranges::count(sources, true) > 1) {
    throw std::invalid_argument("it must have only one of spectra, a tracer and a given field");
  }
  if (!foreground.tracer.empty() &&
      std::ranges::count(settings.model.tracers, foreground.tracer, &Tracer::name) == 0) {
    throw std::invalid_argument(fmt::format("there is no tracer '{}'", foreground.tracer));
  }
  for (const auto& entry : foreground.spectra) {
    if (entry.second.lmax() < settings.lmax) {
      throw std::invalid_argument(fmt::format("its spectra end at l = {}, but lmax = {}",
                                              entry.second.lmax(), settings.lmax));
    }
    check_foreground_covariance(entry.second, settings.model.lmin, settings.lmax);
  }
  for (const Observation& seen : observations_of(Product::foreground_map, settings)) {
    if (!foreground.spectra.empty()) static_cast<void>(foreground.spectra_in(seen.channel));
    const double factor = foreground.factor(seen.channel, seen.instrument->frequency_ghz);
    if (std::isfinite(factor)) continue;
    throw std::invalid_argument(fmt::format("its law gives the factor {}", factor));
  }
}

}  // namespace

double Foreground::factor(const std::string& channel, std::optional<double> ghz) const {
  if (!scale.empty()) return amplitude * of_channel(scale, channel, "scale");
  if (law.kind == Law::cmb) return amplitude;
  if (ghz) return amplitude * law.at(*ghz);
  throw std::invalid_argument(
      fmt::format("its law needs the frequency_ghz of {}",
                  channel.empty() ? "the instrument" : fmt::format("the channel '{}'", channel)));
}

const Spectra& Foreground::spectra_in(const std::string& channel) const {
  return of_channel(spectra, channel, "spectra");
}

void check_foregrounds(const Settings& settings) {
  if (std::ssize(settings.foregrounds) > kMaxForegrounds) {
    throw std::invalid_argument(fmt::format("there are {} foregrounds, but the limit is {}",
                                            settings.foregrounds.size(), kMaxForegrounds));
  }
  std::vector<std::string> names;
  for (const Foreground& foreground : settings.foregrounds) {
    names.push_back(foreground.name);
    try {
      check_foreground(foreground, settings);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(fmt::format("foreground '{}': {}", names.back(), error.what()));
    }
  }
  check_names("foreground", names);
}

Spectra drawn_foreground_spectra(const Settings& settings, const std::string& first_channel,
                                 const std::string& second_channel) {
  const std::vector<Observation> channels = observations_of(Product::foreground_map, settings);
  Spectra cl;
  cl.resize(settings.lmax);
  for (const Foreground& foreground : settings.foregrounds) {
    if (foreground.spectra.empty()) continue;
    const auto amplitudes_in = [&](const std::string& channel) {
      const auto seen = std::ranges::find(channels, channel, &Observation::channel);
      if (seen == channels.end()) throw std::invalid_argument("there is no channel " + channel);
      return channel_factor(foreground, channel, seen->instrument->frequency_ghz, settings)
          .amplitude;
    };
    const Triangle a = amplitudes_in(first_channel), b = amplitudes_in(second_channel);
    for (int l = 0; l <= settings.lmax; ++l) {
      const auto product = [&](CmbRow row, CmbRow other_row, CmbRow stream) {
        return a[row][stream][l] * b[other_row][stream][l];
      };
      cl.tt[l] += product(kTRow, kTRow, kTRow);
      cl.ee[l] += product(kERow, kERow, kTRow) + product(kERow, kERow, kERow);
      cl.bb[l] += product(kBRow, kBRow, kBRow);
      cl.te[l] += (product(kTRow, kERow, kTRow) + product(kERow, kTRow, kTRow)) / 2;
    }
  }
  return cl;
}

std::map<std::string, AlmOut> ForegroundSky::tracer_fields() {
  std::map<std::string, AlmOut> fields;
  for (const Foreground& foreground : settings_.foregrounds) {
    if (foreground.tracer.empty()) continue;
    Alm& alm = tracers_.try_emplace(foreground.tracer, settings_.lmax).first->second;
    fields[tracer_field(foreground.tracer)] = AlmRef(alm);
  }
  return fields;
}

std::size_t ForegroundSky::memory() const {
  std::set<std::string> names;
  for (const Foreground& foreground : settings_.foregrounds) names.insert(foreground.tracer);
  names.erase("");
  return names.size() * alm_size(settings_.lmax) * sizeof(Complex);
}

std::array<std::vector<AlmSource>, 3> ForegroundSky::beamed(std::int64_t index,
                                                            const Observation& observation,
                                                            const Beam& beam,
                                                            const Execution& execution) const {
  constexpr std::array kStreams{Stream::foreground_t, Stream::foreground_e, Stream::foreground_b};
  const std::optional<double> ghz = observation.instrument->frequency_ghz;
  std::array<std::vector<AlmSource>, 3> terms;
  for (const Foreground& foreground : settings_.foregrounds) {
    if (!foreground.spectra.empty()) {
      const Seeds& seeds = settings_.seeds;
      const DrawKey key = named_key({seeds.cmb, seeds.cmb_sky(index)}, foreground.name);
      CovarianceFactor drawn = channel_factor(foreground, observation.channel, ghz, settings_);
      for (int row = kTRow; row <= kBRow; ++row) {
        for (int column = kTRow; column <= row; ++column) {
          std::vector<double>& rms = drawn.amplitude[row][column];
          for (std::size_t l = 0; l < rms.size(); ++l)
            rms[l] *= (row == kTRow ? beam.t : beam.p)[l];
          while (!rms.empty() && rms.back() == 0) rms.pop_back();
          if (rms.empty()) continue;
          terms[row - kTRow].push_back(gaussian_field(key, kStreams[column - kTRow], rms));
        }
      }
      continue;
    }
    if (foreground.tracer.empty() && !foreground.given) {
      throw std::invalid_argument(
          fmt::format("foreground '{}' has no spectra, tracer or given field", foreground.name));
    }
    const Teb<AlmView> field = foreground.given
                                   ? foreground.given(index, observation.channel, execution)
                                   : Teb<AlmView>{tracers_.at(foreground.tracer)};
    const double factor = foreground.factor(observation.channel, ghz);
    for (std::size_t c = 0; const AlmView& alm : {field.t, field.e, field.b}) {
      std::vector<double> filter = c == 0 ? beam.t : beam.p;
      for (double& value : filter) value *= factor;
      if (!alm.empty()) terms[c].push_back(filtered("foreground " + foreground.name, alm, filter));
      ++c;
    }
  }
  return terms;
}

}  // namespace spinlens
