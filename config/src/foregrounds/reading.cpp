#include <fmt/format.h>

#include <cmath>

#include "config/foregrounds.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

using Scale = ForegroundUnit::Scale;

// Nearer to the effect's null, a temperature says too little about y.
constexpr double kLeastTszMicrokelvin = 0.05 * kCmbMicrokelvin;

std::optional<ForegroundUnit> chosen_unit(const ForegroundKeys& keys, std::string_view text) {
  const ForegroundUnit y = find_foreground_unit("y").value();
  const auto meant = [&](std::optional<ForegroundUnit> unit) {
    const bool takes_y = keys.law == Law::tsz || keys.unit == y;
    return takes_y && unit == find_foreground_unit("dimensionless") ? y : unit;
  };
  const std::optional<ForegroundUnit> stated = meant(find_foreground_unit(text));
  if (!stated && !states_no_unit(text)) {
    throw Error("", fmt::format("states the unit {}, but must be in {}", cite(text),
                                foreground_unit_names()));
  }
  const std::optional<ForegroundUnit> set = meant(keys.unit);
  if (stated && set && stated != set) {
    throw Error("", fmt::format("states the unit {}, but the key unit is {}. Remove that key, or "
                                "correct the file",
                                cite(text), set->name));
  }
  return stated ? stated : set;
}

}  // namespace

std::optional<std::string> ForegroundReading::slip(double rms) const {
  const bool is_y = unit.scale == Scale::compton_y;
  if (!is_default || (is_y ? rms < 1e-2 : rms == 0 || rms > 1e-3)) return std::nullopt;
  return fmt::format(
      "states no unit, and is read as {}, but its rms of {:.2g} is very {} for that. "
      "Set the key unit",
      unit.name, rms, is_y ? "large" : "small");
}

ForegroundReading foreground_reading(const Config& config, const ForegroundKeys& keys,
                                     const std::string& channel, std::string_view stated) {
  const bool is_tsz = keys.law == Law::tsz;
  const std::optional<ForegroundUnit> chosen = chosen_unit(keys, stated);
  const ForegroundUnit unit = chosen.value_or(find_foreground_unit(is_tsz ? "y" : "uK").value());
  ForegroundReading reading{unit, !chosen, unit.factor, std::string(unit.name)};
  if (unit.scale == Scale::compton_y && !is_tsz && keys.scale.empty()) {
    throw Error("", "is Compton's y, which needs law: tsz, or a scale in uK_CMB for a y of 1");
  }
  if (unit.scale == Scale::compton_y || (unit.scale == Scale::thermodynamic && !is_tsz)) {
    return reading;
  }

  const std::optional<double> ghz =
      channel.empty() ? keys.reference_ghz : config.channels.at(channel).frequency_ghz;
  if (!ghz && is_tsz) {
    throw Error("",
                fmt::format("is in {}, but the law tsz takes Compton's y. For the effect at one "
                            "frequency, give that as reference_ghz",
                            unit.name));
  }
  if (!ghz) {
    throw Error("", fmt::format("is in {}, which needs {}", unit.name,
                                channel.empty() ? "the field's frequency as reference_ghz"
                                                : "the frequency_ghz of channel " + cite(channel)));
  }
  reading.words += fmt::format(" at {:g} GHz", *ghz);
  if (unit.scale == Scale::rayleigh_jeans) reading.amplitude *= cmb_per_rayleigh_jeans(*ghz);
  if (unit.scale == Scale::intensity) reading.amplitude *= cmb_per_megajansky(*ghz);
  if (!is_tsz) return reading;
  const double per_y = FrequencyLaw{Law::tsz}.at(*ghz);
  if (std::abs(per_y) < kLeastTszMicrokelvin) {
    throw Error("", fmt::format("is at {:g} GHz, where the effect nearly vanishes. Give y", *ghz));
  }
  reading.amplitude /= per_y;
  return reading;
}

std::optional<Frame> foreground_frame(const ForegroundKeys& keys, std::optional<Frame> stated) {
  if (!stated || !keys.frame || stated == keys.frame) return stated ? stated : keys.frame;
  throw Error("", fmt::format("states that it is {}, but the key frame is {}. Remove that key, or "
                              "correct the file",
                              frame_name(*stated), frame_name(*keys.frame)));
}

}  // namespace spinlens::config
