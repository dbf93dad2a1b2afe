#pragma once

#include <string>
#include <vector>

namespace spinlens::config {

/// What to tell the user. The lines carry no "note:" or "warning:".
struct Diagnostics {
  /// What was assumed: a detected format, padding, a clipped covariance.
  std::vector<std::string> notes;
  /// What is probably not meant: a field in the wrong unit, a coarse grid, a key with no effect.
  std::vector<std::string> warnings;

  void append(const Diagnostics& more) {
    notes.insert(notes.end(), more.notes.begin(), more.notes.end());
    warnings.insert(warnings.end(), more.warnings.begin(), more.warnings.end());
  }
};

}  // namespace spinlens::config
