#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "config/error.hpp"
#include "tables/cells.hpp"
#include "tables/header.hpp"
#include "tables/names.hpp"
#include "tables/table.hpp"
#include "text/file.hpp"
#include "text/words.hpp"

namespace spinlens::config {
namespace {

// Only so much of a preamble is searched for the header.
constexpr std::size_t kMaxPreambleLines = 200;
constexpr std::size_t kMaxPreambleWidth = 16384;

// The line without its comment. Empty for a blank row or a rule.
std::string_view row_content(std::string_view line) {
  const std::string_view start = trim(line, " \t\f\v");
  if (start.starts_with('%') || start.starts_with('!') || start.starts_with("//")) return {};
  // A spreadsheet's #N/A is a bad cell, not a comment.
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
  if (cells.empty()) return false;
  const std::size_t numbers = std::count_if(cells.begin(), cells.end(), looks_numeric);
  if (cells.size() == 1) return false;
  if (cells[0] == "0" || cells[0] == "1" || cells[0] == "2")
    return numbers > 1 || cells.size() == 2;
  return 2 * numbers > cells.size() && (looks_numeric(cells[0]) || numbers > 2);
}

// Fills the table's preamble and lines, and returns the text of its rows.
std::vector<std::string_view> find_rows(std::string_view text, Table& table) {
  std::vector<std::string_view> rows;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    const std::string_view content = row_content(line);
    if (!content.empty() && (!rows.empty() || starts_numbers(content))) {
      // One row past the limit is enough for append_degree to refuse the table.
      if (rows.size() > kMaxTableDegree + 1) break;
      rows.push_back(content);
      table.lines.push_back(number);
    } else if (rows.empty() && !trim(line).empty()) {
      auto& kept = table.preamble;
      if (kept.size() == kMaxPreambleLines) kept.erase(kept.begin() + kMaxPreambleLines / 2);
      kept.emplace_back(line.substr(0, kMaxPreambleWidth));
    }
  }
  if (rows.empty()) {
    throw Error(table.name,
                "there are no rows of numbers, with l in one column and values beside it");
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
      if (with_point && with_comma && cell.find(',') != std::string_view::npos && doubt.empty()) {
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

// Also checks that every row is as wide as the first, but for empty cells at its end.
std::vector<ColumnSummary> summarize_columns(const std::vector<std::string_view>& rows,
                                             char separator, char mark, const Table& table) {
  const auto first = split_cells(rows[0], separator);
  if (first.size() > kMaxColumns) {
    throw Error(table.place(0), fmt::format("the table has more than {} columns. It needs a row, "
                                            "not a column, for each l",
                                            kMaxColumns));
  }
  std::vector<ColumnSummary> columns;
  for (const std::string_view cell : first) {
    const auto value = parse_cell(cell, mark);
    columns.push_back({true, value && *value == std::floor(*value)});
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

std::size_t find_degree_column(const std::vector<std::string>& names,
                               const std::vector<ColumnSummary>& columns, const Table& table) {
  const auto named = std::find_if(names.begin(), names.end(), names_degree);
  if (named != names.end()) return named - names.begin();
  const auto is_filled = [](const ColumnSummary& column) { return !column.is_blank; };
  const std::size_t first =
      std::find_if(columns.begin(), columns.end(), is_filled) - columns.begin();
  if (!names.empty() && recognise_spectrum(names[first])) {
    throw Error(table.name, "the header names no column of l, and the table needs one");
  }
  return first;
}

}  // namespace

Table parse_text_table(std::string_view bytes, const std::string& name) {
  const std::string text = decode_text(bytes, name);
  Table table{name};
  const std::vector<std::string_view> rows = find_rows(text, table);
  const char separator = guess_separator(rows[0]);
  const char mark = find_decimal_mark(rows, separator, table);
  const std::vector<ColumnSummary> summaries = summarize_columns(rows, separator, mark, table);
  if (rows.back().end() == std::string_view(text).end()) check_last_number(rows, separator, table);
  const std::vector<std::string> names = find_header(table, summaries);
  const std::size_t degree_column = find_degree_column(names, summaries, table);

  std::vector<Table::Column> columns(summaries.size());
  for (std::size_t i = 0; i < names.size(); ++i) columns[i].name = names[i];
  for (std::size_t row = 0; row < rows.size(); ++row) {
    auto cells = split_cells(rows[row], separator);
    cells.resize(columns.size());
    for (std::size_t i = 0; i < columns.size(); ++i) {
      Table::Column& column = columns[i];
      if (!column.fault.empty()) continue;
      if (const auto value = parse_cell(cells[i], mark)) {
        column.values.push_back(*value);
        continue;
      }
      column.fault = fmt::format("{}: column {}{} holds {}, not a finite number", table.place(row),
                                 i + 1, column.name.empty() ? "" : " (" + cite(column.name) + ")",
                                 cells[i].empty() ? "nothing" : cite(cells[i]));
    }
    columns[degree_column].require_numbers();
    table.append_degree(columns[degree_column].values.back());
  }
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const bool is_margin = summaries[i].is_blank && columns[i].name.empty();
    if (i != degree_column && !is_margin) table.columns.push_back(std::move(columns[i]));
  }
  return table;
}

}  // namespace spinlens::config
