#pragma once

#include <algorithm>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "config/config.hpp"

// What the code that reads a config's tables shares.

namespace spinlens::config {

/// Runs `read`, and puts the key's place before whatever bad input it finds.
template <class Read>
auto for_key(const Config& config, std::string_view key, const Read& read) {
  try {
    return read();
  } catch (const std::invalid_argument& error) {
    throw Error(config.where(key), error.what());
  }
}

inline SpectraTable read_source(const SpectraSource& source, SpectrumFormat format) {
  return source.arrays ? spectra_of_arrays(*source.arrays, source.name)
                       : read_spectra(source.name, format);
}

/// The last degree at which a spectrum is not zero, or -1.
inline int last_power(const std::vector<double>& values) {
  const auto last = std::find_if(values.rbegin(), values.rend(), [](double v) { return v != 0; });
  return static_cast<int>(values.rend() - last) - 1;
}

}  // namespace spinlens::config
