#include <fmt/format.h>

#include <algorithm>

#include "formats/error.hpp"
#include "formats/names.hpp"
#include "formats/units.hpp"
#include "formats/words.hpp"
#include "tables/cells.hpp"

namespace spinlens::config {
namespace {

using Names = std::vector<std::string>;

bool names_spectrum(const std::string& name) { return recognise_spectrum(name).has_value(); }
bool is_known_name(const std::string& name) { return names_degree(name) || names_spectrum(name); }

Names split_names(std::string_view line, char separator) {
  line = trim(line, " #%!/");
  if (const std::size_t colon = line.find(": "); colon != std::string_view::npos) {
    const std::string label = lower(line.substr(0, colon));
    if (label == "columns" || label == "cols" || label == "format") line.remove_prefix(colon + 2);
  }
  std::string text(line);
  if (separator == '\t') std::ranges::replace(text, '\t', ';');
  Names names;
  int open_brackets = 0;
  for (const std::string_view cell : split_cells(text, separator == '\t' ? ';' : separator)) {
    // In "TT [muK^2]" the unit belongs to the name.
    const bool continues = open_brackets > 0 || cell.starts_with('[') || cell.starts_with('(');
    if (separator == ' ' && continues && !names.empty()) {
      names.back() += ' ' + std::string(cell);
    } else {
      names.emplace_back(cell);
    }
    for (const char c : cell) open_brackets += (c == '[' || c == '(') - (c == ']' || c == ')');
  }
  return names;
}

// Lays names over the columns. Empty if they do not fit.
Names align(Names names, const std::vector<ColumnSummary>& columns) {
  if (names.size() == columns.size()) return names;
  std::erase(names, "");
  const auto is_filled = [](const ColumnSummary& column) { return !column.is_blank; };
  const std::size_t filled = std::ranges::count_if(columns, is_filled);
  if (names.size() + 1 == filled) {
    const std::size_t degree = std::ranges::find_if(names, names_degree) - names.begin();
    if (degree == names.size()) {
      names.insert(names.begin(), "l");
    } else if (filled == columns.size() && columns[degree + 1].counts_up) {
      names.insert(names.begin(), "");  // R starts each row with a label, and gives it no name.
    }
  }
  // A remark may follow the last name.
  if (names.size() > filled && std::all_of(names.begin(), names.begin() + filled, is_known_name) &&
      !names_spectrum(names[filled])) {
    names.resize(filled);
  }
  if (names.size() != filled) return {};
  Names aligned;
  auto next = names.begin();
  for (const ColumnSummary& column : columns) aligned.push_back(column.is_blank ? "" : *next++);
  return aligned;
}

// How many of the names are known, or 0 for prose that happens to have the right number of words.
std::size_t header_score(const Names& names, const std::vector<ColumnSummary>& columns) {
  const std::size_t spectra = std::ranges::count_if(names, names_spectrum);
  const auto degree = std::ranges::find_if(names, names_degree);
  if (degree != names.end()) return columns[degree - names.begin()].starts_whole ? spectra + 1 : 0;
  return 2 * spectra >= names.size() ? spectra : 0;
}

// The cells of the line above the numbers, if they fit the columns and one of them is telling.
Names last_line(const Names& lines, const std::vector<ColumnSummary>& columns, std::size_t skipped,
                bool (*is_telling)(std::string_view)) {
  if (lines.size() <= skipped) return {};
  for (const char separator : {' ', '\t', ',', ';', '|'}) {
    Names cells = align(split_names(lines[lines.size() - 1 - skipped], separator), columns);
    if (std::ranges::any_of(cells, is_telling)) return cells;
  }
  return {};
}

bool is_unit(std::string_view cell) {
  return is_brightness(cell) || is_dimensionless(cell) || names_angular_unit(cell);
}

// A line of units has nothing else but marks for none, which rules out prose.
Names row_of_units(const Table& table, const std::vector<ColumnSummary>& columns) {
  if (table.preamble.empty()) return {};
  std::string line = table.preamble.back();
  // Brackets would tie a cell to the one before it.
  for (const char bracket : {'[', ']', '(', ')'}) std::ranges::replace(line, bracket, '"');
  const Names units = last_line({line}, columns, 0, is_unit);
  const auto fits = [](const std::string& cell) {
    return is_unit(cell) || words_of(cell).empty() || cell == "1" || cell == "l";
  };
  return std::ranges::all_of(units, fits) ? units : Names();
}

bool names_window(std::string_view name) {
  const WindowRole role = window_role(name);
  return role == WindowRole::temperature || role == WindowRole::polarization || names_angle(name);
}

}  // namespace

std::vector<Table::Column> read_header(Table& table, const std::vector<ColumnSummary>& columns,
                                       TableKind kind) {
  Names best;
  std::size_t best_score = 0;
  std::string misfit;
  for (const std::string& line : table.preamble) {
    for (const char separator : {' ', '\t', ',', ';', '|'}) {
      const Names names = split_names(line, separator);
      const std::size_t known = std::ranges::count_if(names, is_known_name);
      Names aligned = align(names, columns);
      if (aligned.empty() && known >= 3 && 4 * known >= 3 * names.size()) {
        misfit = fmt::format("the header {} names {} columns", cite(trim(line)), names.size());
      }
      // Of equals the last wins, being nearest to the numbers.
      const std::size_t score = known > 0 ? header_score(aligned, columns) : 0;
      if (score > 0 && score >= best_score) {
        best_score = score;
        best = std::move(aligned);
      }
    }
  }
  if (best_score < 2 && !misfit.empty()) {
    throw Error(table.place(0), fmt::format("{}, but this row has {}", misfit, columns.size()));
  }
  Names units = row_of_units(table, columns);
  table.has_row_of_units = !units.empty();
  table.has_header_without_l = best.empty() && kind != TableKind::spectra;
  if (table.has_header_without_l) {
    // Without l, only names such as b_T, N_T or Pxcib show a line to be the header.
    best = last_line(table.preamble, columns, units.empty() ? 0 : 1,
                     kind == TableKind::power ? names_power : names_window);
  }
  best.resize(columns.size());
  units.resize(columns.size());
  std::vector<Table::Column> named;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string unit(unit_in_name(best[i]));
    named.push_back({best[i], unit.empty() ? units[i] : unit});
  }
  return named;
}

}  // namespace spinlens::config
