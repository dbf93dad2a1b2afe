#pragma once

#include <string>
#include <vector>

#include "formats/table.hpp"

namespace spinlens::config {

/// What the rows show of one column, which is all that a header must agree with.
struct ColumnSummary {
  /// Every cell is empty, as in a spreadsheet's margin.
  bool is_blank = true;
  /// The first cell is a whole number.
  bool starts_whole = false;
  /// The first few cells are whole numbers that rise, as those of l or of a row's label do.
  bool counts_up = false;
};

struct Header {
  /// Each has an entry for every column, or none.
  std::vector<std::string> names, units;
  /// Whether the names are neither l nor those of spectra.
  bool is_fallback = false;
};

/// The line of the preamble that best names the columns, and any row of units.
/// Throws Error where a line plainly names the columns, but too few or too many of them.
Header find_header(const Table& table, const std::vector<ColumnSummary>& columns, TableKind kind);

}  // namespace spinlens::config
