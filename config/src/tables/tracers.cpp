#include "tables/tracers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <set>

#include "config/error.hpp"
#include "tables/curves.hpp"
#include "tables/names.hpp"
#include "text/words.hpp"

namespace spinlens::config {
namespace {

constexpr std::string_view kExampleHeader = "'# l cibxcib Pxcib gxg Pxg cibxg'";

// Two places among P and the tracers, the lower first.
using FieldPair = std::pair<std::size_t, std::size_t>;

std::string_view without_unit(std::string_view name) {
  return trim(name.substr(0, name.size() - unit_in_name(name).size()));
}

// The field of an auto spectrum: "cib" for "cibxcib".
std::optional<std::string_view> field_of_auto(std::string_view name) {
  const std::string_view half = name.substr(0, name.size() / 2);
  if (half.empty() || name != fmt::format("{0}x{0}", half)) return std::nullopt;
  return half;
}

bool is_reserved(std::string_view name) {
  return name == "P" || name == "T" || name == "E" || name == "B";
}

[[noreturn]] void refuse_reserved(const Table& table, std::string_view column) {
  throw Error(table.name,
              fmt::format("column {} cannot be used, because P, T, E and B are reserved. Their own "
                          "spectra come from spectra.unlensed, and a tracer is correlated with the "
                          "CMB only through P. Remove the column, or give the tracer another name",
                          cite(column)));
}

// P, and then the tracers.
std::vector<std::string_view> field_names(const Table& table) {
  std::vector<std::string_view> fields{"P"};
  for (const Table::Column& column : table.columns) {
    if (column.name.empty()) {
      throw Error(table.name,
                  fmt::format("every column needs a name, as in the header {}", kExampleHeader));
    }
    const auto field = field_of_auto(without_unit(column.name));
    if (field && is_reserved(*field)) refuse_reserved(table, column.name);
    if (field && std::ranges::count(fields, *field) == 0) fields.push_back(*field);
  }
  if (fields.size() == 1) {
    throw Error(table.name, fmt::format("no column is a tracer's auto spectrum, whose name is the "
                                        "tracer's twice with an x between, as in {}",
                                        kExampleHeader));
  }
  return fields;
}

FieldPair pair_of(const Table& table, std::string_view name,
                  const std::vector<std::string_view>& fields) {
  const auto place_of = [&](std::string_view field) {
    return static_cast<std::size_t>(std::ranges::find(fields, field) - fields.begin());
  };
  std::set<FieldPair> readings;
  bool has_cmb = false;
  for (std::size_t x = name.find('x'); x != std::string_view::npos; x = name.find('x', x + 1)) {
    const std::array sides{name.substr(0, x), name.substr(x + 1)};
    const FieldPair pair = std::minmax({place_of(sides[0]), place_of(sides[1])});
    if (pair.second < fields.size()) readings.insert(pair);
    has_cmb |=
        std::ranges::any_of(sides, [](auto side) { return side != "P" && is_reserved(side); });
  }
  if (readings.size() == 1) return *readings.begin();
  if (readings.size() > 1) {
    const auto [first, second] = std::pair(*readings.begin(), *readings.rbegin());
    throw Error(table.name,
                fmt::format("column {} could be {} with {}, or {} with {}. Rename a tracer",
                            cite(name), cite(fields[first.first]), cite(fields[first.second]),
                            cite(fields[second.first]), cite(fields[second.second])));
  }
  if (has_cmb) refuse_reserved(table, name);
  throw Error(table.name,
              fmt::format("column {} does not name two of the fields {} with an x between them. "
                          "Each tracer needs a column of its auto spectrum",
                          cite(name), cite(enumerate(fields, "and"))));
}

}  // namespace

std::vector<Tracer> tracers_of(const Table& table, int band_limit, Diagnostics& diagnostics) {
  const std::vector<std::string_view> fields = field_names(table);
  std::vector<Tracer> tracers;
  for (std::size_t i = 1; i < fields.size(); ++i) {
    tracers.push_back({.name = std::string(fields[i])});
    tracers.back().with_earlier.resize(i - 1);
  }
  for (const Table::Column& column : table.columns) {
    const auto [earlier, later] = pair_of(table, without_unit(column.name), fields);
    Tracer& tracer = tracers[later - 1];
    std::vector<double>* spectrum = earlier == 0 ? &tracer.with_phi : &tracer.cl;
    if (earlier > 0 && earlier < later) spectrum = &tracer.with_earlier[earlier - 1];
    if (!spectrum->empty()) {
      throw Error(table.name,
                  fmt::format("column {} repeats an earlier column's spectrum", cite(column.name)));
    }
    *spectrum = table.by_degree(column, band_limit);
  }
  note_rows(table, diagnostics);
  return tracers;
}

}  // namespace spinlens::config
