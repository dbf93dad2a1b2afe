#include "tables/cells.hpp"

#include <algorithm>
#include <string>

#include "formats/words.hpp"

namespace spinlens::config {
namespace {

// Removes the marks from 1,234,567. False if they stand anywhere else.
bool ungroup_thousands(std::string& number, char group) {
  if (number.find(group) == std::string::npos) return true;
  std::size_t at = number[0] == '-' || number[0] == '+' ? 1 : 0;
  const auto skip_digits = [&] {
    const std::size_t start = at;
    while (at < number.size() && is_digit(number[at])) ++at;
    return at - start;
  };
  if (number[at] == '0') return false;
  if (const std::size_t leading = skip_digits(); leading < 1 || leading > 3) return false;
  while (at < number.size() && number[at] == group) {
    number.erase(at, 1);
    if (skip_digits() != 3) return false;
  }
  // Nothing groups the mantissa of 1.234e5.
  return number.find_first_of("eEdD") == std::string::npos;
}

// Fortran writes 0.1D-05, and drops the letter from 0.1E-100.
void mend_fortran_exponent(std::string& number) {
  std::ranges::replace_if(
      number, [](char c) { return c == 'd' || c == 'D'; }, 'e');
  if (number.size() < 6 || number.find('.') == std::string::npos) return;
  const std::size_t sign = number.size() - 4;
  if ((number[sign] == '-' || number[sign] == '+') && is_digit(number[sign - 1])) {
    number.insert(sign, 1, 'e');
  }
}

}  // namespace

char guess_separator(std::string_view row) {
  for (const char separator : {';', '|'}) {
    if (split_cells(row, separator).size() > 1) return separator;
  }
  if (split_cells(row, ',').size() == 1) return ' ';
  // The commas are decimal marks if the spaces alone separate numbers.
  const auto cells = split_cells(row, ' ');
  const bool splits_cleanly = std::ranges::none_of(
      cells, [](std::string_view cell) { return cell.starts_with(',') || cell.ends_with(','); });
  return cells.size() > 1 && splits_cleanly && looks_numeric(cells[0]) ? ' ' : ',';
}

std::vector<std::string_view> split_cells(std::string_view line, char separator) {
  std::vector<std::string_view> cells;
  std::size_t start = 0;
  bool in_quotes = false;
  for (std::size_t i = 0; i <= line.size() && cells.size() <= kMaxColumns; ++i) {
    if (i < line.size()) {
      if (line[i] == '"') in_quotes = !in_quotes;
      if (in_quotes || (line[i] != separator && (separator != ' ' || line[i] != '\t'))) continue;
    }
    if (separator != ' ' || i > start)
      cells.push_back(trim(line.substr(start, i - start), " \t\"'"));
    start = i + 1;
  }
  return cells;
}

std::optional<double> parse_cell(std::string_view cell, char mark) {
  if (mark == '.') {
    if (const auto plain = parse_real(cell)) return plain;
  }
  constexpr std::size_t kLongestNumber = 400;
  if (cell.empty() || cell.size() > kLongestNumber) return std::nullopt;
  std::string number(cell);
  if (!ungroup_thousands(number, ' ') || !ungroup_thousands(number, mark == '.' ? ',' : '.')) {
    return std::nullopt;
  }
  if (mark == ',' && number.find('.') != std::string::npos) return std::nullopt;
  std::ranges::replace(number, mark, '.');
  mend_fortran_exponent(number);
  return parse_real(number);
}

bool looks_numeric(std::string_view cell) {
  const std::string word = lower(trim(cell, "+-"));
  return is_one_of(word, {"nan", "inf", "infinity"}) || parse_cell(cell, '.') ||
         parse_cell(cell, ',');
}

}  // namespace spinlens::config
