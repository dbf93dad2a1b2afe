#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "formats/error.hpp"
#include "formats/names.hpp"
#include "formats/units.hpp"
#include "formats/words.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

constexpr double kDegree = std::numbers::pi / 180;
constexpr double kArcmin = kDegree / 60;

// A column's values times `factor` are amplitudes in the quantity's unit, or their squares are.
struct PowerUnit {
  double factor = 1;
  bool is_amplitude = false;
};

std::optional<PowerUnit> power_unit(const std::string& text, Quantity quantity) {
  if (is_brightness(text)) {
    const std::optional<ParsedUnit> parsed = parse_unit(text);
    if (quantity != Quantity::temperature || !parsed) return std::nullopt;
    const double factor = microkelvin_per(parsed->unit);
    if (is_one_of(parsed->rest, {"", "2", "2sr", "2str", "2rad2", "rad2"})) return {{factor}};
    if (!is_one_of(parsed->rest, {"2arcmin2", "arcmin2", "arcmin"})) return std::nullopt;
    return PowerUnit{factor * kArcmin, parsed->rest == "arcmin"};
  }
  if (is_dimensionless(text) && quantity == Quantity::temperature) return {{kCmbMicrokelvin}};
  std::string word = alphanumerics(text);
  if (word.ends_with("sr")) word.resize(word.size() - 2);
  if (is_one_of(word, {"deg2", "degree2", "degrees2", "arcmin2"})) {
    if (quantity != Quantity::angle) return std::nullopt;
    return PowerUnit{word == "arcmin2" ? kArcmin : kDegree};
  }
  // Brackets may hold a remark too.
  return PowerUnit{};
}

void unscale_power(std::vector<double>& values) {
  for (int l = 0; l < std::ssize(values); ++l) {
    values[l] *= l == 0 ? 0 : 2 * std::numbers::pi / (l * (l + 1.0));
  }
}

void add_power(const Table& table, const Table::Column& column, Quantity quantity, Curves& curves) {
  const std::optional<PowerUnit> unit = power_unit(column.unit, quantity);
  if (!unit) {
    throw Error(table.name, fmt::format("column {} is in {}, but must be a power in {}",
                                        cite(column.name), cite(column.unit),
                                        std::array{"thermodynamic uK^2 sr", "rad^2", "no unit"}.at(
                                            static_cast<std::size_t>(quantity))));
  }
  const bool is_scaled = names_scaled_power(column.name);
  std::vector<double>& values = curves.values.emplace_back(table.by_degree(column, table.l.back()));
  for (int l = 0; l < std::ssize(values); ++l) {
    values[l] *= unit->factor * unit->factor * (unit->is_amplitude ? std::abs(values[l]) : 1);
  }
  if (is_scaled) unscale_power(values);
  if (!is_scaled && unit->factor == 1) return;
  curves.reading = "in the unit and the scaling of its header";
  curves.diagnostics.notes.push_back(
      fmt::format("{}: column {} is converted from {}{}{}", table.name, cite(column.name),
                  is_scaled ? "l(l+1)C_l/2pi" : "", is_scaled && unit->factor != 1 ? " in " : "",
                  unit->factor != 1 ? cite(column.unit) : ""));
}

// All but those whose names say that they hold errors, or that hold remarks.
std::vector<const Table::Column*> value_columns(const Table& table) {
  std::vector<const Table::Column*> columns;
  for (const Table::Column& column : table.columns) {
    const bool is_remark = column.values.empty() && !column.name.empty() &&
                           noise_role(column.name) == NoiseRole::unknown;
    if (!is_remark && !mentions_uncertainty(column.name)) columns.push_back(&column);
  }
  if (columns.empty() && !table.columns.empty()) table.columns.front().require_numbers();
  if (columns.empty()) throw Error(table.name, "the table has no column of power beside l");
  return columns;
}

// Those of T, E and B. Any but the first may be null.
std::array<const Table::Column*, 3> noise_columns(const Table& table, Diagnostics& diagnostics) {
  using enum NoiseRole;
  const std::vector<const Table::Column*> columns = value_columns(table);
  const auto refuse = [&](std::string_view cause) {
    throw Error(table.name, fmt::format("{}. The table must hold the noise of one channel. Name "
                                        "its columns, as in the header '# l N_T N_P'",
                                        cause));
  };
  if (std::ranges::all_of(columns, &std::string::empty, &Table::Column::name)) {
    if (columns.size() > 2) refuse(fmt::format("it has {} columns beside l", columns.size()));
    return {columns[0], columns.size() > 1 ? columns[1] : nullptr};
  }
  std::map<NoiseRole, const Table::Column*> named;
  for (const Table::Column* column : columns) {
    const NoiseRole role = noise_role(column->name);
    const auto [earlier, is_new] = named.emplace(role, column);
    if (is_new || role == unknown || role == other) continue;
    refuse(fmt::format("both {} and {} name one field", cite(earlier->second->name),
                       cite(column->name)));
  }
  const Table::Column* e_or_p = named[e] != nullptr ? named[e] : named[polarization];
  const Table::Column* e_column = e_or_p != nullptr ? e_or_p : named[b];
  if (named[temperature] == nullptr) {
    const bool is_plain = columns.size() == (e_column != nullptr ? 2 : 1);
    if (!is_plain || named[unknown] == nullptr) refuse("no column's name says that it is N_T");
    return {named[unknown], e_column};
  }
  if (e_column == nullptr && named[unknown] != nullptr) {
    diagnostics.warnings.push_back(
        fmt::format("{}: column {} is not used, so N_P = 2 N_T. If it is N_P, give it that name",
                    table.name, cite(named[unknown]->name)));
  }
  return {named[temperature], e_column, e_or_p != nullptr ? named[b] : nullptr};
}

// Format 2 took two columns in their order, unless one had a name such as N_T or N_P.
bool follows_further_names(const Table& table, const std::array<const Table::Column*, 3>& used) {
  if (table.columns.size() != 2) return false;
  const auto role_of = [&](const Table::Column& column) {
    const bool has_symbol = lower(column.name).starts_with('n');
    if (table.has_header_without_l) return WindowRole::unknown;
    return window_role(has_symbol ? 'b' + column.name.substr(1) : column.name);
  };
  const bool is_swapped = role_of(table.columns[1]) == WindowRole::temperature ||
                          role_of(table.columns[0]) == WindowRole::polarization;
  return used[1] != &table.columns[is_swapped ? 0 : 1];
}

}  // namespace

std::vector<double> raw_power(const Table& table, const Table::Column& column) {
  std::vector<double> values = table.by_degree(column, table.l.back());
  if (names_scaled_power(column.name)) unscale_power(values);
  return values;
}

Curves power_curve(const Table& table, Quantity quantity) {
  const std::vector<const Table::Column*> columns = value_columns(table);
  if (columns.size() > 1) {
    throw Error(table.name, fmt::format("the table must have two columns, l and C_l, but has {}",
                                        table.columns.size() + 1));
  }
  Curves curves;
  add_power(table, *columns.front(), quantity, curves);
  note_rows(table, curves.diagnostics, "there is no power");
  return curves;
}

Curves noise_curves(const Table& table) {
  Curves curves;
  const auto columns = noise_columns(table, curves.diagnostics);
  if (follows_further_names(table, columns)) curves.reading = "by the names of its columns";
  for (const Table::Column* column : columns) {
    if (column != nullptr) add_power(table, *column, Quantity::temperature, curves);
  }
  note_rows(table, curves.diagnostics, "there is no noise");
  note_unused(table, curves);
  return curves;
}

}  // namespace spinlens::config
