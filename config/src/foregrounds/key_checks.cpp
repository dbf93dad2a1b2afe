// Whether a foreground's keys fit one another and the channels.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <spinlens/lensing/names.hpp>

#include "formats/words.hpp"
#include "sources.hpp"

namespace spinlens::config {
namespace {

struct LawParameter {
  std::string_view key;
  bool is_set, is_needed;
};

std::array<LawParameter, 3> parameters_of(const ForegroundKeys& keys) {
  const bool has_slope = keys.law == Law::dust || keys.law == Law::power_law;
  return {{{"reference_ghz", keys.reference_ghz.has_value(), has_slope},
           {"beta", keys.beta.has_value(), has_slope},
           {"temperature_k", keys.temperature_k.has_value(), keys.law == Law::dust}}};
}

class ForegroundCheck {
 public:
  ForegroundCheck(const Config& config, const std::string& name)
      : config_(config), name_(name), keys_(config.foregrounds.at(name)) {}

  void check_source() const {
    const std::array sources{bool(keys_.map), bool(keys_.alm), bool(keys_.spectra),
                             !keys_.tracer.empty()};
    if (std::ranges::count(sources, true) != 1) {
      refuse("", "needs exactly one of map, alm, spectra and tracer");
    }
    if (!keys_.tracer.empty() && config_.spectra.tracers.empty()) {
      refuse("tracer", "needs spectra.tracers, the table that defines the tracers");
    }
    if (!keys_.path().has_channel()) return;
    if (config_.channels.empty()) {
      refuse(keys_.source_key(), "holds {channel}, but there are no instrument.channels");
    }
    const auto exclude = [&](std::string_view key, bool is_set) {
      if (is_set)
        refuse(key,
               "cannot be given for a path with {channel}, whose files are each at their channel's "
               "frequency");
    };
    exclude("law", keys_.law.has_value());
    exclude("scale", !keys_.scale.empty());
    exclude("reference_ghz", keys_.reference_ghz.has_value());
  }

  void check_law() const {
    if (keys_.law && !keys_.scale.empty()) refuse("scale", "cannot be given together with law");
    const std::string_view law = kLawNames.at(static_cast<int>(keys_.law.value_or(Law::cmb)));
    for (const auto& [key, is_set, is_needed] : parameters_of(keys_)) {
      if (is_needed && !is_set) refuse("law", fmt::format("{} needs {}", law, key));
      if (is_set && !keys_.law && key != "reference_ghz") {
        refuse(key, "is a parameter of a law, but there is none. Set law to dust or power_law");
      }
    }
    if (keys_.law.value_or(Law::cmb) == Law::cmb) return;
    for (const Config& own : config_.observers()) {
      if (own.instrument.frequency_ghz) continue;
      refuse("law", fmt::format("{} needs {}", law, own.full_key("instrument.frequency_ghz")));
    }
  }

  void check_scale() const {
    if (keys_.scale.empty() || keys_.scale.contains("")) return;
    std::vector<std::string_view> channels;
    for (const auto& entry : config_.channels) channels.push_back(entry.first);
    for (const auto& entry : keys_.scale) {
      if (config_.channels.contains(entry.first)) continue;
      refuse("scale", fmt::format("there is no channel {}{}", cite(entry.first),
                                  did_you_mean(closest(entry.first, channels))));
    }
    for (const auto& entry : config_.channels) {
      if (keys_.scale.contains(entry.first)) continue;
      refuse("scale", "has no factor for the channel " + cite(entry.first));
    }
  }

 private:
  [[noreturn]] void refuse(std::string_view key, std::string_view cause) const {
    throw Error(config_.where(foreground_key(name_, key)), cause);
  }

  const Config& config_;
  const std::string& name_;
  const ForegroundKeys& keys_;
};

}  // namespace

void check_foreground_keys(const Config& config) {
  std::vector<std::string> names;
  for (const auto& entry : config.foregrounds) {
    names.push_back(entry.first);
    const ForegroundCheck one(config, entry.first);
    one.check_source();
    one.check_law();
    one.check_scale();
  }
  for_key(config, "foregrounds", [&] { check_distinct("foreground", names); });
}

std::vector<std::string> idle_foreground_keys(const Config& config) {
  std::vector<std::string> warnings;
  for (const auto& [name, keys] : config.foregrounds) {
    for (const auto& [key, is_set, is_needed] : parameters_of(keys)) {
      if (!is_set || is_needed || key == "reference_ghz") continue;
      warnings.push_back(config.where(foreground_key(name, key)) + " has no effect with this law");
    }
    if (keys.frame && !keys.map && !keys.alm) {
      warnings.push_back(config.where(foreground_key(name, "frame")) +
                         " has no effect on a field that is drawn");
    }
    const bool is_flat = !keys.law && keys.scale.empty() && keys.reference_ghz;
    if (is_flat && config.channels.size() > 1) {
      warnings.push_back(config.where(foreground_key(name)) +
                         " has a reference_ghz but no law, so it is the same in every channel");
    }
  }
  return warnings;
}

}  // namespace spinlens::config
