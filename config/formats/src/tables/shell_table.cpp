// A row that is passed over would be a shell that silently goes missing. So below the header, or
// without one, every line is a shell, a comment or an error.

#include "formats/shell_table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <spinlens/lensing/planes.hpp>

#include "formats/error.hpp"
#include "formats/file.hpp"
#include "formats/names.hpp"
#include "formats/words.hpp"
#include "tables/cells.hpp"

namespace spinlens::config {
namespace {

using Cells = std::vector<std::string_view>;
constexpr std::array kShellSeparators{';', '|', '\t', ',', ' '};
constexpr std::size_t kMostShellLines = std::size_t{20} * kMaxShells;

struct TextLine {
  std::string place;
  std::string_view text;
  bool is_comment;
};

// Without the blank ones and the rules, and without the marks and the remarks of comments.
std::vector<TextLine> lines_of_table(std::string_view text, const std::string& name) {
  std::vector<TextLine> lines;
  for (int number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (trim(line, " \t\f\v,;|\"-=+:#").empty()) continue;
    const std::string_view start = trim(line, " \t\"");
    const bool is_comment = start.starts_with('#') || start.starts_with('%');
    line = is_comment ? trim(line, " #%")
                      : trim(line.substr(0, std::min(line.find(" #"), line.find("\t#"))), " ");
    if (lines.size() == kMostShellLines) {
      throw Error(name, fmt::format("is too long for a table of at most {} shells", kMaxShells));
    }
    lines.push_back({fmt::format("{}:{}", name, number), line, is_comment});
  }
  return lines;
}

// Tabs may also be there to align the cells, as spaces are.
Cells cells_of(std::string_view line, char separator) {
  Cells cells = split_cells(line, separator);
  if (separator == '\t') std::erase(cells, "");
  return cells;
}

// Without the empty cells past the last column. Where each column has a cell, no tab only aligns.
Cells cells_of_row(std::string_view row, char separator, std::size_t columns) {
  Cells cells = split_cells(row, separator);
  while (cells.size() > columns && cells.back().empty()) cells.pop_back();
  if (separator == '\t' && cells.size() != columns) std::erase(cells, "");
  return cells;
}

std::int64_t count_numbers(std::string_view line, char separator) {
  return std::ranges::count_if(cells_of(line, separator), looks_numeric);
}

char separator_of(std::string_view row) {
  return *std::ranges::max_element(kShellSeparators, {},
                                   [&](char separator) { return count_numbers(row, separator); });
}

// What each cell holds, as a place in kShellColumns.
using Layout = std::vector<std::optional<int>>;

// Empty unless the line names the files and one more column, and holds no number.
Layout layout_in(const TextLine& line) {
  for (const char separator : kShellSeparators) {
    std::vector<std::string> names;
    for (const std::string_view cell : cells_of(line.text, separator)) {
      // In "near [Mpc / h]" the unit belongs to the name.
      const auto is_open = [](const std::string& name) {
        return name.find_first_of("[(") != std::string::npos &&
               name.find_first_of("])") == std::string::npos;
      };
      if (separator == ' ' && !names.empty() &&
          (cell.starts_with('[') || cell.starts_with('(') || is_open(names.back()))) {
        names.back() += cell;
      } else {
        names.emplace_back(cell);
      }
    }
    Layout layout;
    for (const std::string& name : names) {
      layout.push_back(naming_errors(line.place, [&] { return shell_column(name); }));
    }
    const std::int64_t unknown = std::count(layout.begin(), layout.end(), std::nullopt);
    // A comment in prose may use these words too, but among many others.
    const bool is_prose = line.is_comment && 2 * unknown > std::ssize(layout);
    if (std::ranges::count(layout, 0) > 0 && std::ssize(layout) - unknown > 1 && !is_prose &&
        count_numbers(line.text, separator) == 0) {
      return layout;
    }
  }
  return {};
}

void check_layout(const Layout& layout, const TextLine& header) {
  for (int column = 0; column < std::ssize(kShellColumns); ++column) {
    const std::int64_t count = std::ranges::count(layout, column);
    if (count == 0 && column < kRequiredShellColumns) {
      throw Error(header.place, "the header " + lacks_shell_column(column));
    }
    if (count > 1) {
      throw Error(header.place, fmt::format("the header names '{}' twice", kShellColumns[column]));
    }
  }
}

// Finds the header, and leaves only the rows in `lines`.
Layout take_header(std::vector<TextLine>& lines) {
  const auto first_row = std::ranges::find_if(lines, [](const TextLine& line) {
    return !line.is_comment && count_numbers(line.text, separator_of(line.text)) >= 3;
  });
  Layout layout;
  auto header = first_row;
  while (layout.empty() && header != lines.begin()) layout = layout_in(*--header);
  if (!layout.empty()) check_layout(layout, *header);
  if (!layout.empty()) lines.erase(lines.begin(), header + 1);
  std::erase_if(lines, [&](const TextLine& line) {
    return line.is_comment || (!layout.empty() && layout_in(line) == layout);
  });
  return layout;
}

// The cells of a row, in the order of kShellColumns.
using ShellCells = std::array<std::string, kShellColumns.size()>;

ShellCells sorted_cells(const TextLine& row, char separator, Layout layout) {
  Cells cells = cells_of_row(row.text, separator, layout.size());
  if (layout.empty()) {
    cells.erase(cells.begin(), std::ranges::find_if_not(cells, &std::string_view::empty));
    if (std::ssize(cells) != kRequiredShellColumns) {
      throw Error(row.place, fmt::format("the row {} has {} cells. Without a header that names "
                                         "them, each shell needs four: its file, its near and its "
                                         "far distance in Mpc / h, and its redshift",
                                         cite(row.text), cells.size()));
    }
    layout = {0, 1, 2, 3};
  }
  if (cells.size() != layout.size()) {
    throw Error(row.place,
                fmt::format("the row {} has {} cells, but the header names {}. Each shell "
                            "needs its file, both its distances and its redshift, and a "
                            "path with spaces needs quotes",
                            cite(row.text), cells.size(), layout.size()));
  }
  ShellCells sorted;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (const std::optional<int> column = layout[i]) {
      if (cells[i].empty() && *column < kRequiredShellColumns)
        throw Error(row.place, "the row " + lacks_shell_column(*column));
      sorted[*column] = cells[i];
    }
  }
  return sorted;
}

// The one mark with which more cells are numbers. Throws Error if a comma could be either.
char decimal_mark(const std::vector<ShellCells>& rows, const std::vector<TextLine>& lines) {
  int points_over_commas = 0;
  std::string doubt;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const std::string& cell : std::span(rows[row]).subspan(1)) {
      const bool has_point = parse_cell(cell, '.').has_value();
      points_over_commas += has_point - parse_cell(cell, ',').has_value();
      if (!doubt.empty() || !has_point || !contains(cell, ",")) continue;
      doubt = fmt::format("{}: the comma in {} may mark decimals or thousands. Write a point",
                          lines[row].place, cite(cell));
    }
  }
  if (points_over_commas == 0 && !doubt.empty()) throw Error("", doubt);
  return points_over_commas < 0 ? ',' : '.';
}

}  // namespace

std::optional<int> shell_column(std::string_view name) {
  std::string bare = bare_name(name);
  if (is_one_of(bare, {"file", "filename", "path", "map"})) return 0;
  if (is_one_of(bare, {"redshift", "z", "zeff", "zmid"})) return 3;
  if (is_one_of(bare, {"mean", "meancount", "nbar"})) return 4;
  for (const std::string_view symbol : {"chi", "r", "d"}) {
    if (bare.starts_with(symbol)) bare.erase(0, symbol.size());
  }
  const bool is_near = is_one_of(bare, {"near", "min", "inner"});
  if (!is_near && !is_one_of(bare, {"far", "max", "outer"})) return std::nullopt;
  if (const std::string_view unit = unit_in_name(name);
      !is_one_of(alphanumerics(unit), {"", "mpch", "cmpch", "h1mpc", "mpch1"}) ||
      (alphanumerics(unit) == "mpch" && !contains(unit, "/"))) {
    throw Error("",
                fmt::format("the column {} must hold comoving distances in Mpc / h", cite(name)));
  }
  return is_near ? 1 : 2;
}

std::string lacks_shell_column(int column) {
  return fmt::format(
      "states no '{}'. Each shell needs a file, its comoving distances near and far in Mpc / h, "
      "and "
      "its redshift{}",
      kShellColumns.at(column),
      column == 1 || column == 2 ? ". Redshifts alone give no distance" : "");
}

std::vector<ShellLine> parse_shell_table(std::string_view bytes, const std::string& name) {
  const std::string text = with_plain_signs(decode_text(bytes, name));
  std::vector<TextLine> lines = lines_of_table(text, name);
  Layout layout = take_header(lines);
  if (lines.empty()) throw Error(name, "there is no row with a shell");
  const char separator = separator_of(lines.front().text);
  // A header may end in words that name no column. But a row that is shorter than the others could
  // lack any of its cells.
  std::size_t widest = 0;
  for (const TextLine& line : lines) {
    widest = std::max(widest, cells_of_row(line.text, separator, layout.size()).size());
  }
  while (layout.size() > widest && !layout.back()) layout.pop_back();
  std::vector<ShellCells> rows;
  rows.reserve(lines.size());
  for (const TextLine& line : lines) rows.push_back(sorted_cells(line, separator, layout));
  const char mark = decimal_mark(rows, lines);

  std::vector<ShellLine> shells;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const ShellCells& cells = rows[row];
    const auto number = [&](int column) {
      if (const std::optional<double> value = parse_cell(cells[column], mark)) return *value;
      throw Error(lines[row].place, fmt::format("{} is {}, which is not a finite number",
                                                kShellColumns[column], cite(cells[column])));
    };
    shells.push_back({lines[row].place,
                      cells[0],
                      {number(1), number(2), number(3)},
                      cells[4].empty() ? std::nullopt : std::optional(number(4))});
  }
  return shells;
}

}  // namespace spinlens::config
