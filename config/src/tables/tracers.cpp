#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <optional>
#include <set>

#include "formats/error.hpp"
#include "formats/names.hpp"
#include "formats/words.hpp"
#include "plausibility/planck_comparison.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

constexpr std::string_view kExampleHeader = "'# l cibxcib Pxcib gxg Pxg cibxg'";

// Two places among the lens and the tracers, the lower first.
using FieldPair = std::pair<std::size_t, std::size_t>;
using Sides = std::array<std::string_view, 2>;

// Each way to read a column's name as two names with an x between them.
std::vector<Sides> sides_of(const Table::Column& column) {
  std::string_view name = column.name;
  name = trim(name.substr(0, name.size() - unit_in_name(name).size()));
  std::vector<Sides> readings;
  for (std::size_t x = 1; x + 1 < name.size(); ++x) {
    if (name[x] == 'x' || name[x] == 'X')
      readings.push_back({name.substr(0, x), name.substr(x + 1)});
  }
  return readings;
}

bool is_cmb(std::string_view name) { return name == "T" || name == "E" || name == "B"; }
bool is_convergence(std::string_view name) {
  return lower(name).starts_with('k') || name == "\u03ba";
}

// The fields whose auto spectra the table holds, without the CMB's.
std::vector<std::string_view> auto_fields(const Table& table) {
  std::vector<std::string_view> fields;
  for (const Table::Column& column : table.columns) {
    if (column.name.empty()) {
      throw Error(table.name,
                  fmt::format("every column needs a name, as in the header {}", kExampleHeader));
    }
    for (const auto& [left, right] : sides_of(column)) {
      if (left == right && !is_cmb(left) && std::ranges::count(fields, left) == 0) {
        fields.push_back(left);
      }
    }
  }
  return fields;
}

// The lens has the first of its names that the table crosses with a tracer. Beside P, a field named
// kappa is a tracer like any other.
std::string_view lens_name(const Table& table, const std::vector<std::string_view>& autos) {
  for (const std::string_view name : {"P", "p", "phi", "\u03c6", "kappa", "k", "\u03ba"}) {
    for (const Table::Column& column : table.columns) {
      for (const Sides& sides : sides_of(column)) {
        for (const int i : {0, 1}) {
          const auto is_other = [&](auto field) { return lower(field) == lower(sides[1 - i]); };
          if ((name == "P" ? sides[i] == name : lower(sides[i]) == name) &&
              (name == "P" || sides[0] != sides[1]) && (std::ranges::any_of(autos, is_other))) {
            return sides[i];
          }
        }
      }
    }
  }
  return "P";
}

// The lens, and then the tracers.
std::vector<std::string_view> field_names(const Table& table) {
  std::vector<std::string_view> fields = auto_fields(table);
  if (std::ssize(fields) > kMaxTracers + 1) fields.resize(kMaxTracers + 2);
  const std::string_view lens = lens_name(table, fields);
  std::erase(fields, lens);
  if (fields.empty()) {
    throw Error(table.name, fmt::format("no column is a tracer's auto spectrum, whose name is the "
                                        "tracer's twice with an x between, as in {}. P, T, E and B "
                                        "are reserved",
                                        kExampleHeader));
  }
  if (std::ssize(fields) > kMaxTracers) {
    throw Error(table.name, fmt::format("the table has more than {} tracers", kMaxTracers));
  }
  fields.insert(fields.begin(), lens);
  return fields;
}

// Absent for a column that is not used: one with T, E or B, or one that names none of the fields.
std::optional<FieldPair> pair_of(const Table& table, const Table::Column& column,
                                 const std::vector<std::string_view>& fields) {
  const auto place_of = [&](std::string_view side) {
    auto found = std::ranges::find(fields, side);
    if (found == fields.end() && !is_cmb(side))
      found = std::ranges::find(fields, lower(side), lower);
    return static_cast<std::size_t>(found - fields.begin());
  };
  std::set<FieldPair> readings;
  bool has_cmb = false, has_field = false;
  for (const Sides& sides : sides_of(column)) {
    const FieldPair pair = std::minmax({place_of(sides[0]), place_of(sides[1])});
    if (pair.second < fields.size()) readings.insert(pair);
    has_field |= pair.first < fields.size();
    has_cmb |= std::ranges::any_of(sides, is_cmb);
  }
  if (readings.size() == 1) return *readings.begin();
  if (readings.size() > 1) {
    const auto [first, second] = std::pair(*readings.begin(), *readings.rbegin());
    throw Error(
        table.name,
        fmt::format("column {} could be {} with {}, or {} with {}. Rename a tracer",
                    cite(column.name), cite(fields[first.first]), cite(fields[first.second]),
                    cite(fields[second.first]), cite(fields[second.second])));
  }
  if (has_cmb || !has_field) return std::nullopt;
  throw Error(table.name,
              fmt::format("column {} does not name two of the fields {} with an x between them. "
                          "Each tracer needs a column of its auto spectrum",
                          cite(column.name), cite(enumerate(fields, "and"))));
}

using SpectraByPair = std::map<FieldPair, std::vector<double>>;

// Multiplies the lens by of_lens(l (l + 1)), and each spectrum by of_all(l (l + 1)).
template <class OfLens, class OfAll>
SpectraByPair rescaled(SpectraByPair spectra, const OfLens& of_lens, const OfAll& of_all) {
  for (auto& [pair, cl] : spectra) {
    const int lenses = (pair.first == 0 ? 1 : 0) + (pair.second == 0 ? 1 : 0);
    for (int l = 1; l < std::ssize(cl); ++l) {
      cl[l] *= std::pow(of_lens(l * (l + 1.0)), lenses) * of_all(l * (l + 1.0));
    }
    if (lenses > 0) cl[0] = 0;
  }
  return spectra;
}

// Where the table has the lens's own spectrum, that tells raw C_l from what CAMB returns by
// default.
SpectraByPair as_raw(const Table& table, SpectraByPair spectra, const std::vector<double>& pp,
                     Diagnostics& diagnostics) {
  const auto fits = [&](const SpectraByPair& reading, double factor) {
    constexpr int kLastLinearDegree = 100;
    const std::vector<double>& own = reading.at({0, 0});
    const int last = static_cast<int>(std::min({own.size(), pp.size()})) - 1;
    const auto ratio = measure_log_ratio(own, pp, std::min(last, kLastLinearDegree));
    return !ratio || (std::abs(ratio->level) < std::log10(factor) && ratio->shape < 0.3);
  };
  if (!spectra.contains({0, 0}) || fits(spectra, 3)) return spectra;
  spectra = rescaled(
      std::move(spectra), [](double ll) { return 1 / std::sqrt(ll); },
      [](double ll) { return 2 * std::numbers::pi / ll; });
  // The convergence has that shape too, and is larger by only pi / 2.
  if (!fits(spectra, 1.3)) {
    throw Error(table.name,
                "its spectrum of the lens is not the PP of spectra.unlensed, whether as raw C_l or "
                "in CAMB's scaling. Give raw C_l of that cosmology");
  }
  diagnostics.notes.push_back(table.name + ": is converted from CAMB's scaling, going by its PxP");
  return spectra;
}

}  // namespace

std::string reading_of_tracers(const Table& table) {
  const std::string_view lens = field_names(table).front();
  if (lens == "P") return "";
  return is_convergence(lens) ? "with a convergence as the lens" : "with a potential as the lens";
}

std::vector<Tracer> tracers_of(const Table& table, const std::vector<double>& pp, int band_limit,
                               Diagnostics& diagnostics) {
  const std::vector<std::string_view> fields = field_names(table);
  SpectraByPair spectra;
  std::vector<std::string> unused;
  for (const Table::Column& column : table.columns) {
    const std::optional<FieldPair> pair = pair_of(table, column, fields);
    if (!pair) {
      unused.push_back(cite(column.name));
      continue;
    }
    const std::vector<double> cl = table.by_degree(column, band_limit);
    // A whole covariance matrix holds each cross spectrum twice.
    if (spectra.emplace(*pair, cl).first->second != cl) {
      throw Error(table.name,
                  fmt::format("column {} repeats an earlier column's spectrum, with other values",
                              cite(column.name)));
    }
  }
  if (is_convergence(fields.front())) {
    spectra = rescaled(
        std::move(spectra), [](double ll) { return 2 / ll; }, [](double) { return 1.0; });
    diagnostics.notes.push_back(fmt::format(
        "{}: {} is the CMB's convergence, and is converted to phi", table.name, cite(fields[0])));
  }
  spectra = as_raw(table, std::move(spectra), pp, diagnostics);

  std::vector<Tracer> tracers;
  for (std::size_t i = 1; i < fields.size(); ++i) {
    Tracer& tracer = tracers.emplace_back(
        Tracer{std::string(fields[i]), std::move(spectra[{i, i}]), std::move(spectra[{0, i}])});
    for (std::size_t j = 1; j < i; ++j) tracer.with_earlier.push_back(std::move(spectra[{j, i}]));
  }
  if (!unused.empty()) {
    diagnostics.notes.push_back(fmt::format(
        "{}: columns that are not used: {}. A tracer is correlated with the CMB only through phi",
        table.name, abridged(std::move(unused))));
  }
  note_rows(table, diagnostics, "the tracers are zero");
  return tracers;
}

}  // namespace spinlens::config
