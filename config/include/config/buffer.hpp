#pragma once

#include <optional>
#include <string>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "config/config.hpp"
#include "formats/diagnostics.hpp"

namespace spinlens::config {

/// What `lmax_buffer: auto` stands for. Reads the unlensed spectra, and throws Error if it cannot.
/// The built-in ones stand in for a path with {index}.
int automatic_buffer(const Config& config);

/// What to do about a table that ends at l = `last`, below L, in words that go on from "or".
std::string advise_smaller_buffer(const Config& config, const Settings& settings, int last);

/// What the buffer loses of the lensed spectra: a warning if that is over 1% of one, and otherwise
/// a note. Nothing unless one of output.products is lensed. Takes 0.01 to 0.1 s.
Diagnostics buffer_diagnostics(const Config& config, const Settings& settings,
                               const Execution& execution = {});

/// Where the given CMB and the given potential end, if they do below L.
struct GivenEnds {
  std::optional<int> cmb, phi;
  /// Where each shell ends.
  std::vector<int> shells;
};

/// The same where fields end early, with all that the lensed spectra then lack.
Diagnostics short_field_diagnostics(const Config& config, const Settings& settings,
                                    const ProductSet& products, const GivenEnds& ends,
                                    const Execution& execution = {});

}  // namespace spinlens::config
