#include "formats/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "formats/error.hpp"
#include "formats/file.hpp"
#include "formats/names.hpp"
#include "formats/words.hpp"
#include "tables/cells.hpp"

namespace spinlens::config {

void Table::Column::require_numbers() const {
  if (!first_row_fault.empty()) throw Error("", first_row_fault);
  if (!fault.empty()) throw Error("", fault);
}

std::string Table::place(std::size_t row) const {
  if (is_fits) return fmt::format("{}, HDU {}, row {}", name, hdu, row + 1);
  if (lines.empty()) return fmt::format("{}, at index {}", name, row);
  return fmt::format("{}:{}", name, lines.at(row));
}

void Table::append_degree(double degree) {
  const auto fail = [&](const std::string& cause) { throw Error(place(l.size()), cause); };
  if (degree != std::floor(degree) || degree < 0) {
    fail(
        fmt::format("l must be a whole number, not {}. The table needs a column of l, and a row "
                    "for each l rather than for each bin",
                    degree));
  }
  if (degree > kMaxTableDegree) {
    fail(fmt::format("l = {} is over the limit of {}", degree, kMaxTableDegree));
  }
  if (!l.empty() && degree == l.back()) fail(fmt::format("l = {} is repeated", degree));
  if (!l.empty() && degree < l.back()) {
    fail(fmt::format("l = {} is out of order: it follows l = {}", degree, l.back()));
  }
  l.push_back(static_cast<int>(degree));
}

void Table::take_degrees(std::optional<std::size_t> column) {
  has_column_of_l = column.has_value();
  if (!column) {
    std::size_t rows = lines.size();
    for (const Column& each : columns) rows = std::max(rows, each.values.size());
    for (std::size_t row = 0; row < rows; ++row) append_degree(static_cast<double>(row));
    return;
  }
  const Column degrees = std::move(columns[*column]);
  columns.erase(columns.begin() + static_cast<std::ptrdiff_t>(*column));
  if (!degrees.first_row_fault.empty()) degrees.require_numbers();
  // The values stop at a fault, so an earlier row's error comes first.
  for (const double degree : degrees.values) append_degree(degree);
  degrees.require_numbers();
}

void Table::add_column(std::string column_name, std::string unit, std::vector<double> values) {
  Column column{std::move(column_name), std::move(unit), std::move(values)};
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    if (std::isfinite(column.values[row])) continue;
    (row == 0 ? column.first_row_fault : column.fault) =
        fmt::format("{}: column {} holds {}, not a finite number", place(row),
                    column.name.empty() ? std::to_string(columns.size() + 1) : cite(column.name),
                    column.values[row]);
    column.values[row] = 0;
    if (row > 0) column.values.resize(row);
  }
  columns.push_back(std::move(column));
}

std::vector<double> Table::by_degree(const Column& column, int lmax) const {
  if (l.front() > 0) column.require_numbers();
  if (!column.fault.empty()) throw Error("", column.fault);
  const std::vector<double>& given = column.values;
  std::vector<double> values(lmax + 1);
  std::size_t row = 0;
  for (int degree = l.front(); degree <= std::min(lmax, l.back()); ++degree) {
    if (degree > l[row] && degree == l[row + 1]) ++row;
    values[degree] = given[row];
    if (degree > l[row]) {
      values[degree] += (given[row + 1] - given[row]) * (degree - l[row]) / (l[row + 1] - l[row]);
    }
  }
  return values;
}

std::string Table::interpolation_note() const {
  for (std::size_t row = 1; row < l.size(); ++row) {
    if (l[row] == l[row - 1] + 1) continue;
    return fmt::format(
        "{}: rows skip {} degrees in all, from l = {}. These are interpolated linearly", place(row),
        l.back() - l.front() + 1 - l.size(), l[row - 1] + 1);
  }
  return "";
}

bool holds_degrees(const std::vector<double>& first, std::size_t columns, TableKind kind) {
  if (columns == 1) return kind == TableKind::spectra;
  if (first.size() < 3) return true;
  const bool is_small = std::ranges::all_of(first, [](double v) { return std::abs(v) < 2; });
  // An angle, as in a beam's radial profile, is small too, but starts near 0.
  if (kind == TableKind::window) return !is_small || first[1] < 0.5;
  // CAMB's arrays start with two rows of zeros.
  return !(first[0] == 0 && first[1] == 0) && (kind == TableKind::spectra || !is_small);
}

void refuse_angles(const Table& table, const Table::Column& column) {
  if (!names_angle(column.name) && !names_angle(column.unit)) return;
  throw Error(table.name,
              fmt::format("its first column, {}, holds angles, but the table must be a function of "
                          "l. healpy.beam2bl turns a beam's radial profile into b_l",
                          cite(column.name)));
}

Table read_table(const std::string& path, TableKind kind) {
  std::string bytes = read_file(path, kMaxTableBytes);
  if (bytes.starts_with("SIMPLE  =")) return parse_fits_table(std::move(bytes), path, kind);
  return parse_text_table(bytes, path, kind);
}

void fill_from_matrix(Table& table, std::span<const double> values,
                      const std::vector<std::int64_t>& shape, TableKind kind) {
  if (values.empty() || shape.empty() || shape.size() > 2) {
    throw Error(table.name, "a table must have one axis or two, and hold numbers");
  }
  const bool is_row_for_each_l = shape.front() >= shape.back();
  const std::size_t rows = std::max(shape.front(), shape.back());
  const std::size_t count = values.size() / rows;
  if (count > kMaxColumns) {
    throw Error(table.name, fmt::format("the table has more than {} columns", kMaxColumns));
  }
  for (std::size_t i = 0; i < count; ++i) {
    std::vector<double> column(rows);
    for (std::size_t row = 0; row < rows; ++row) {
      column[row] = values[is_row_for_each_l ? row * count + i : i * rows + row];
    }
    table.add_column("", "", std::move(column));
  }
  const bool has_l = holds_degrees(table.columns.front().values, count, kind);
  table.take_degrees(has_l ? std::optional<std::size_t>(0) : std::nullopt);
}

}  // namespace spinlens::config
