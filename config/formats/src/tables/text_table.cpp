#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "formats/error.hpp"
#include "formats/file.hpp"
#include "formats/names.hpp"
#include "formats/table.hpp"
#include "formats/words.hpp"
#include "tables/cells.hpp"

namespace spinlens::config {
namespace {

// Only so much of a preamble is searched for the header.
constexpr std::size_t kMaxPreambleLines = 200;
constexpr std::size_t kMaxPreambleWidth = 16384;

// Whether the text starts with a spreadsheet's mark for a failed cell, and so with no comment.
bool starts_failed_cell(std::string_view text) {
  constexpr std::array kMarks{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  return std::ranges::any_of(kMarks, [&](const char* mark) { return text.starts_with(mark); });
}

// The line without its comment. Empty for a blank row or a rule.
std::string_view row_content(std::string_view line) {
  const std::string_view start = trim(line, " \t\f\v");
  if (start.starts_with('%') || start.starts_with('!') || start.starts_with("//")) return {};
  if (starts_failed_cell(start)) return start;
  // Further along too, a spreadsheet's #N/A is a bad cell and not a comment.
  std::size_t hash = start.find('#');
  if (hash != 0 && hash != std::string_view::npos && start[hash - 1] != ' ' &&
      start[hash - 1] != '\t' && !is_digit(start[hash - 1]) && start[0] != '"') {
    hash = std::string_view::npos;
  }
  const std::string_view content = trim(start.substr(0, hash));
  return trim(content, " \t,;|\"-=+:").empty() ? std::string_view{} : content;
}

// Tells the first row of numbers, even a damaged one, from a title such as "2018 best fit".
bool starts_numbers(std::string_view content) {
  auto cells = split_cells(content, guess_separator(content));
  std::erase(cells, "");
  if (cells.size() < 2) return false;
  const std::size_t numbers = std::ranges::count_if(cells, looks_numeric);
  if (is_one_of(cells[0], {"0", "1", "2"})) return numbers > 1 || cells.size() == 2;
  return 2 * numbers > cells.size() && (looks_numeric(cells[0]) || numbers > 2);
}

// The same for a table of one column, where a missing value must not pass for the header.
bool starts_lone_column(std::string_view content) {
  const std::string word = lower(content);
  return looks_numeric(content) || starts_failed_cell(content) || word == "na" || word == "n/a";
}

std::optional<double> leading_number(std::string_view content) {
  return parse_cell(trim(content.substr(0, content.find_first_of(" \t,;|")), "\"'"), '.');
}

// Whether the line above the rows is the first of them, too damaged to be known as a row. Taken
// for a title, it would put the blame on the next row, or shift every row of a table without l.
bool is_damaged_first_row(std::string_view above, const std::vector<std::string_view>& rows,
                          TableKind kind) {
  if (above.empty() || rows.size() < 2) return false;
  const char separator = guess_separator(rows[0]);
  const auto cells = split_cells(above, separator);
  const auto has_number_below = [&](double limit) {
    return std::ranges::any_of(cells, [&](std::string_view cell) {
      return std::abs(parse_cell(cell, '.').value_or(limit)) < limit;
    });
  };
  const double first = leading_number(rows[0]).value_or(0);
  if (first == 3) return leading_number(above) == 2 || has_number_below(HUGE_VAL);
  const bool lacks_l =
      kind == TableKind::window && first >= 0.5 && leading_number(rows[1]).value_or(2) < 2;
  return lacks_l && cells.size() == split_cells(rows[0], separator).size() && has_number_below(2);
}

// Fills the table's preamble and lines, and returns the text of its rows, if there are any.
std::vector<std::string_view> find_rows(std::string_view text, bool (*is_first)(std::string_view),
                                        TableKind kind, Table& table) {
  std::vector<std::string_view> rows;
  table.preamble.clear();
  std::string_view above;
  int line_above = 0;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    const std::string_view content = row_content(line);
    if (!content.empty() && (!rows.empty() || is_first(content))) {
      // One row past the limit is enough for append_degree to refuse the table.
      if (rows.size() > kMaxTableDegree + 1) break;
      rows.push_back(content);
      table.lines.push_back(number);
    } else if (rows.empty() && !trim(line).empty()) {
      auto& kept = table.preamble;
      if (kept.size() == kMaxPreambleLines) kept.erase(kept.begin() + kMaxPreambleLines / 2);
      kept.emplace_back(line.substr(0, kMaxPreambleWidth));
      above = content;
      line_above = number;
    }
  }
  if (is_damaged_first_row(above, rows, kind)) {
    rows.insert(rows.begin(), above);
    table.lines.insert(table.lines.begin(), line_above);
    table.preamble.pop_back();
  }
  return rows;
}

char find_decimal_mark(const std::vector<std::string_view>& rows, char separator,
                       const Table& table) {
  constexpr std::size_t kRowsToSample = 200;
  int points_over_commas = 0;
  std::string doubt;
  for (std::size_t row = 0; row < std::min(rows.size(), kRowsToSample); ++row) {
    for (const std::string_view cell : split_cells(rows[row], separator)) {
      const auto with_point = parse_cell(cell, '.');
      const auto with_comma = parse_cell(cell, ',');
      points_over_commas += with_point.has_value() - with_comma.has_value();
      if (with_point && with_comma && contains(cell, ",") && doubt.empty()) {
        doubt = fmt::format(
            "{}: {} could be {} or {}. Write decimals with a point, and no marks "
            "between thousands",
            table.place(row), cite(cell), *with_comma, *with_point);
      }
    }
  }
  if (points_over_commas == 0 && !doubt.empty()) throw Error("", doubt);
  return points_over_commas < 0 ? ',' : '.';
}

// Where the next two rows agree in their width, a first row that differs is the one at fault.
void check_first_row(const std::vector<std::string_view>& rows, char separator,
                     const Table& table) {
  const auto width = [&](std::size_t row) {
    auto cells = split_cells(rows[row], separator);
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    return cells.size();
  };
  if (rows.size() < 3 || width(1) != width(2)) return;
  if (split_cells(rows[0], separator).size() >= width(1) &&
      split_cells(rows[1], separator).size() >= width(0)) {
    return;
  }
  throw Error(table.place(0), fmt::format("the row {} has {} columns, but those after it have {}",
                                          cite(rows[0]), width(0), width(1)));
}

// Also checks that every row is as wide as the first, but for empty cells at its end.
std::vector<ColumnSummary> summarize_columns(const std::vector<std::string_view>& rows,
                                             char separator, char mark, const Table& table) {
  const auto first = split_cells(rows[0], separator);
  if (first.size() > kMaxColumns) {
    throw Error(table.place(0), fmt::format("the table has more than {} columns. It needs a row, "
                                            "not a column, for each l",
                                            kMaxColumns));
  }
  check_first_row(rows, separator, table);
  std::vector<ColumnSummary> columns;
  std::vector<double> previous(first.size(), -1);
  for (const std::string_view cell : first) {
    const auto value = parse_cell(cell, mark);
    columns.push_back({true, value && *value == std::floor(*value), true});
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const auto cells = split_cells(rows[row], separator);
    const auto& longer = cells.size() > first.size() ? cells : first;
    const std::size_t shared = std::min(cells.size(), first.size());
    if (std::any_of(longer.begin() + shared, longer.end(), [](auto c) { return !c.empty(); })) {
      const bool is_cut_off = row + 1 == rows.size() && cells.size() < first.size();
      throw Error(
          table.place(row),
          fmt::format("the row {} has {} columns, but those before it have {}{}", cite(rows[row]),
                      cells.size(), first.size(), is_cut_off ? ". Is the file cut off?" : ""));
    }
    for (std::size_t i = 0; i < shared; ++i) columns[i].is_blank &= cells[i].empty();
    constexpr std::size_t kRowsToCount = 4;
    for (std::size_t i = 0; i < shared && row < kRowsToCount; ++i) {
      const double value = parse_cell(cells[i], mark).value_or(-1);
      columns[i].counts_up &=
          value == std::floor(value) && value > std::exchange(previous[i], value);
    }
  }
  return columns;
}

// A copy that stopped within the last number leaves a valid number, many powers of ten too large.
void check_last_number(const std::vector<std::string_view>& rows, char separator,
                       const Table& table) {
  constexpr std::size_t kRowsToCompare = 8;
  if (rows.size() <= kRowsToCompare) return;
  const auto last_cell = [&](std::size_t row) {
    return lower(trim(split_cells(rows[row], separator).back(), "+-"));
  };
  const std::string last = last_cell(rows.size() - 1);
  for (std::size_t row = rows.size() - 1 - kRowsToCompare; row + 1 < rows.size(); ++row) {
    const std::string cell = last_cell(row);
    const std::size_t exponent = cell.find('e');
    const bool lacks_exponent = last.find('e') == std::string::npos;
    if (exponent == std::string::npos || cell.size() != last_cell(rows.size() - 2).size() ||
        (!lacks_exponent && last.size() - last.find('e') >= cell.size() - exponent)) {
      return;
    }
  }
  throw Error(table.place(rows.size() - 1),
              fmt::format("the file ends within the number {}. Is it cut off? If not, end this "
                          "line with a line break",
                          cite(last)));
}

void read_cells(const std::vector<std::string_view>& rows, char separator, char mark,
                const Table& table, std::vector<Table::Column>& columns) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    auto cells = split_cells(rows[row], separator);
    cells.resize(columns.size());
    for (std::size_t i = 0; i < columns.size(); ++i) {
      Table::Column& column = columns[i];
      if (!column.fault.empty()) continue;
      const std::optional<double> value = parse_cell(cells[i], mark);
      const bool is_undefined_start = !value && row == 0 && looks_numeric(cells[i]);
      if (value || is_undefined_start) column.values.push_back(value.value_or(0));
      if (value) continue;
      (is_undefined_start ? column.first_row_fault : column.fault) =
          fmt::format("{}: column {}{} holds {}, not a finite number", table.place(row), i + 1,
                      column.name.empty() ? "" : " (" + cite(column.name) + ")",
                      cells[i].empty() ? "nothing" : cite(cells[i]));
    }
  }
}

// Leaves out a spreadsheet's margins, and the labels with which R and pandas start each row.
void keep_data_columns(std::vector<Table::Column> columns,
                       const std::vector<ColumnSummary>& summaries, Table& table) {
  const std::size_t degree =
      std::ranges::find_if(columns, names_degree, &Table::Column::name) - columns.begin();
  const bool has_named_l = degree < columns.size();
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const bool has_no_name = columns[i].name.empty();
    const bool is_label = has_named_l && i < degree && (has_no_name || summaries[i].counts_up) &&
                          !recognise_spectrum(columns[i].name);
    if (is_label || (has_no_name && summaries[i].is_blank)) continue;
    table.columns.push_back(std::move(columns[i]));
  }
}

std::optional<std::size_t> find_degree_column(const Table& table, TableKind kind) {
  const auto& columns = table.columns;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (names_degree(columns[i].name)) return i;
  }
  if (columns.empty()) throw Error(table.name, "every cell of the table is empty");
  refuse_angles(table, columns.front());
  const bool is_named = recognise_spectrum(columns.front().name) ||
                        (kind == TableKind::power && names_power(columns.front().name));
  if (is_named || !holds_degrees(columns.front().values, columns.size(), kind)) return std::nullopt;
  return 0;
}

}  // namespace

Table parse_text_table(std::string_view bytes, const std::string& name, TableKind kind) {
  const std::string text = with_plain_signs(decode_text(bytes, name));
  Table table{name};
  std::vector<std::string_view> rows = find_rows(text, starts_numbers, kind, table);
  if (rows.empty() && kind != TableKind::spectra)
    rows = find_rows(text, starts_lone_column, kind, table);
  if (rows.empty()) {
    throw Error(name, "there are no rows of numbers, with l in one column and values beside it");
  }
  char separator = guess_separator(rows[0]);
  // A first row of one cell shows no separator.
  if (rows.size() > 1 && split_cells(rows[0], separator).size() == 1) {
    separator = guess_separator(rows[1]);
  }
  const char mark = find_decimal_mark(rows, separator, table);
  const std::vector<ColumnSummary> summaries = summarize_columns(rows, separator, mark, table);
  if (rows.back().end() == std::string_view(text).end()) check_last_number(rows, separator, table);
  std::vector<Table::Column> columns = read_header(table, summaries, kind);
  read_cells(rows, separator, mark, table, columns);
  keep_data_columns(std::move(columns), summaries, table);
  table.take_degrees(find_degree_column(table, kind));
  return table;
}

}  // namespace spinlens::config
