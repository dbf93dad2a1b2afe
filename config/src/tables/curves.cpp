#include "tables/curves.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "formats/error.hpp"
#include "formats/names.hpp"
#include "formats/units.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

using Curve = std::vector<double>;

Curve window_values(const Table& table, const Table::Column& column) {
  column.require_numbers();
  Curve curve = table.by_degree(column, table.l.back());
  std::fill_n(curve.begin(), table.l.front(), curve[table.l.front()]);
  return curve;
}

// The columns, other than `taken`, whose names give them this role.
std::vector<const Table::Column*> columns_with(const Table& table, WindowRole role,
                                               const Table::Column* taken = nullptr) {
  std::vector<const Table::Column*> found;
  for (const Table::Column& column : table.columns) {
    if (&column != taken && window_role(column.name) == role) found.push_back(&column);
  }
  return found;
}

const Table::Column& temperature_column(const Table& table) {
  using enum WindowRole;
  for (const WindowRole role : {temperature, unknown, polarization}) {
    if (const auto found = columns_with(table, role); !found.empty()) return *found.front();
  }
  return table.columns.front();
}

void add_window(const Table& table, const Table::Column& column, Curves& curves) {
  const std::string name = lower(column.name);
  const std::string unit = lower(trim(column.unit, "[]() "));
  if (name.ends_with("^2") || name.ends_with("**2") || contains(name, "square") || unit == "db" ||
      unit == "%" || unit == "percent" || is_brightness(unit)) {
    throw Error(table.name,
                fmt::format("column {} says that it is squared or has a unit, but a beam "
                            "or a window must be a plain amplitude",
                            cite(column.name)));
  }
  const Curve& curve = curves.values.emplace_back(window_values(table, column));
  const double peak = std::ranges::max(curve, {}, [](double value) { return std::abs(value); });
  if (peak >= 0.5 && peak <= 2) return;
  curves.diagnostics.warnings.push_back(
      fmt::format("{}: {} peaks at {:.3g}, and is used as given. A beam or a window peaks at about "
                  "1: divide it by its value at low l, and do not give it in dB or percent",
                  table.name, column.name.empty() ? "the table" : cite(column.name), peak));
}

Curves first_window(const Table& table) {
  if (table.columns.empty()) throw Error(table.name, "the table has no column beside l");
  Curves curves;
  add_window(table, temperature_column(table), curves);
  note_rows(table, curves.diagnostics, "its value is taken for every degree");
  if (const int first = table.l.front(); first == 1 || first == 2) {
    curves.diagnostics.notes.push_back(fmt::format(
        "{}: the first row, at l = {}, also stands for lower degrees", table.name, first));
  }
  return curves;
}

// Whether `other` is within a factor of ten of `beam` near the peak, where all beams are alike.
bool is_like_beam(const Curve& other, const Curve& beam) {
  const std::size_t first = std::min<std::size_t>(2, beam.size() - 1);
  const double peak = *std::max_element(beam.begin() + first, beam.end());
  for (std::size_t l = first; l < beam.size(); ++l) {
    if (beam[l] >= 0.9 * peak && (10 * other[l] < beam[l] || other[l] > 10 * beam[l])) return false;
  }
  return true;
}

// The largest difference between `curve` and a power of `other`, from l = 2.
double distance(const Curve& curve, const Curve& other, int power = 1) {
  double largest = 0;
  for (std::size_t l = 2; l < curve.size(); ++l) {
    largest = std::max(largest, std::abs(curve[l] - std::pow(other[l], power)));
  }
  return largest;
}

// b_P where no name says which column it is: the next, if that is a beam. Null for b_P = b_T.
const Table::Column* guess_polarization(const Table& table, const Curve& beam,
                                        Diagnostics& diagnostics) {
  const auto others = columns_with(table, WindowRole::unknown, &temperature_column(table));
  if (others.empty()) return nullptr;
  const Table::Column& next = *others.front();
  if (!next.name.empty() && !next.fault.empty()) return nullptr;
  const Curve values = window_values(table, next);
  const std::string called = next.name.empty() ? "the column after b_T" : cite(next.name);
  const auto warn = [&](std::string_view cause) {
    diagnostics.warnings.push_back(fmt::format(
        "{}: {} {}. Name the columns, as in the header '# l b_T b_P' or '# l b_T error', or "
        "remove those that are not needed",
        table.name, called, cause));
  };
  if (!is_like_beam(values, beam)) {
    if (std::ranges::none_of(table.preamble, mentions_uncertainty)) {
      warn("is no beam, so b_P = b_T");
    }
    return nullptr;
  }
  constexpr double kAlike = 0.02;
  if (distance(values, beam) <= kAlike) return &next;
  const bool has_third_beam = others.size() > 1 && others[1]->fault.empty() && [&] {
    const Curve third = window_values(table, *others[1]);
    return is_like_beam(third, beam) && distance(third, values) > kAlike;
  }();
  if (distance(values, beam, 2) < 1e-5 && distance(beam, Curve(beam.size(), beam.back())) > 0) {
    warn("is taken as b_P, but is the square of b_T");
  } else if (!next.name.empty() || has_third_beam) {
    warn("is taken as b_P, but may be another channel's beam");
  }
  return &next;
}

}  // namespace

void note_rows(const Table& table, Diagnostics& diagnostics, std::string_view below) {
  if (!table.has_column_of_l) {
    diagnostics.notes.push_back(table.name +
                                ": there is no column of l, so the rows count from l = 0");
  }
  if (std::string note = table.interpolation_note(); !note.empty()) {
    diagnostics.notes.push_back(std::move(note));
  }
  if (table.l.front() <= 2) return;
  diagnostics.warnings.push_back(fmt::format("{}: the first row is at l = {}, so {} below it",
                                             table.name, table.l.front(), below));
}

void note_unused(const Table& table, Curves& curves) {
  const std::size_t used = curves.values.size();
  if (table.columns.size() <= used) return;
  curves.diagnostics.notes.push_back(fmt::format("{}: {} of its {} columns of values {} used",
                                                 table.name, used, table.columns.size(),
                                                 used == 1 ? "is" : "are"));
}

Curves window_curve(const Table& table) {
  Curves curves = first_window(table);
  note_unused(table, curves);
  return curves;
}

Curves beam_curves(const Table& table) {
  Curves curves = first_window(table);
  const auto named = columns_with(table, WindowRole::polarization, &temperature_column(table));
  const Table::Column* polarization =
      named.empty() ? guess_polarization(table, curves.values.front(), curves.diagnostics)
                    : named.front();
  if (polarization != nullptr) add_window(table, *polarization, curves);
  note_unused(table, curves);
  return curves;
}

}  // namespace spinlens::config
