#pragma once

#include <string_view>

#include "spectra/format_candidate.hpp"

namespace spinlens::config {

struct Detection {
  FormatCandidate reading;
  /// "its header and magnitudes"
  std::string_view evidence;
};

/// Tries every format and unit on the table, and keeps those that give a believable sky.
/// Throws Error, which asks for the format, unless the evidence points to exactly one result.
Detection detect_format(const Table& table);

/// The line that CLASS starts its files with, in lower case, or nothing.
std::string class_title(const Table& table);

}  // namespace spinlens::config
