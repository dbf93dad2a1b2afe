#pragma once

#include <string>
#include <vector>

#include "tables/table.hpp"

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

/// A name for each column, from the line of the preamble that best names them, or nothing.
/// Throws Error where a line plainly names the columns, but too few or too many of them.
std::vector<std::string> find_header(const Table& table, const std::vector<ColumnSummary>& columns,
                                     TableKind kind);

}  // namespace spinlens::config
