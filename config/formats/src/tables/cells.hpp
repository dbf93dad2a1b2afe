#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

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

}  // namespace spinlens::config
