#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "config/config.hpp"

/// What a foreground's keys make of the unit and the frame that its file states.
namespace spinlens::config {

/// How the numbers of a foreground are understood.
struct ForegroundReading {
  ForegroundUnit unit;
  /// Whether neither the file nor a key gives the unit.
  bool is_default = false;
  /// Turns them into uK_CMB at the field's frequency, or into y where the law or a scale takes
  /// that.
  double amplitude = 1;

  /// "uK_RJ at 353 GHz"
  std::string words;

  /// Why a field with this rms, in its own unit, is unlikely to have the default one.
  [[nodiscard]] std::optional<std::string> slip(double rms) const;
};

/// `stated` is the file's unit, which may be empty. `channel` is that of a path with {channel}.
/// Throws std::invalid_argument, in words that go on from the file's name, for a unit that is
/// unknown, contradicts the key, does not suit the law, or needs a frequency that is not given.
ForegroundReading foreground_reading(const Config& config, const ForegroundKeys& keys,
                                     const std::string& channel, std::string_view stated);

/// The same for its frame.
std::optional<Frame> foreground_frame(const ForegroundKeys& keys, std::optional<Frame> stated);

}  // namespace spinlens::config
