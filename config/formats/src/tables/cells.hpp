#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "formats/table.hpp"

// The cells of a text table, and the header above them.
namespace spinlens::config {

inline constexpr std::size_t kMaxColumns = 1000;

/// ';', '|' or ',', or ' ' for any run of spaces and tabs.
char guess_separator(std::string_view row);

/// The cells of a line, without their quotes and padding. It stops just past kMaxColumns.
std::vector<std::string_view> split_cells(std::string_view line, char separator);

/// A finite number as C, Fortran or a spreadsheet writes it. `mark` is the decimal mark, '.' or
/// ','; the other may group thousands.
std::optional<double> parse_cell(std::string_view cell, char mark);

/// A number with either mark, a NaN or an infinity.
bool looks_numeric(std::string_view cell);

/// What the rows show of one column, which is all that a header must agree with.
struct ColumnSummary {
  /// Every cell is empty, as in a spreadsheet's margin.
  bool is_blank = true;
  /// The first cell is a whole number.
  bool starts_whole = false;
  /// The first few cells are whole numbers that rise, as those of l or of a row's label do.
  bool counts_up = false;
};

/// Empty columns, with the names and the units that the table's preamble gives them, if any.
/// Throws Error where a line plainly names the columns, but too few or too many of them.
std::vector<Table::Column> read_header(Table& table, const std::vector<ColumnSummary>& columns,
                                       TableKind kind);

}  // namespace spinlens::config
