#include "config/spectra.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "formats/words.hpp"
#include "keys/values.hpp"
#include "plausibility/planck_comparison.hpp"
#include "spectra/format_candidate.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

constexpr std::string_view kLensingBModes = "its BB holds the B-modes that lensing makes";

// Without l, only the two rows of zeros with which E or CAMB's arrays start show where l = 0 is.
void check_first_row(const Table& table) {
  if (table.l.front() > 2) {
    throw Error(
        table.place(0),
        fmt::format("the table starts at l = {}, but must start at 0, 1 or 2", table.l.front()));
  }
  const auto starts_empty = [](const Table::Column& column) {
    const std::vector<double>& v = column.values;
    return v.size() > 2 && v[0] == 0 && v[1] == 0 && v[2] != 0;
  };
  if (table.has_column_of_l || table.is_fits || std::ranges::any_of(table.columns, starts_empty)) {
    return;
  }
  throw Error(table.name,
              "there is no column of l, and the rows may count from l = 0 or from l = 2. Add that "
              "column");
}

// Wider steps would cut the tops off the acoustic peaks, which are 300 degrees apart.
void check_row_spacing(const Table& table) {
  for (std::size_t row = 1; row < table.l.size(); ++row) {
    const int below = table.l[row - 1];
    if (table.l[row] - below <= std::max(2, below / 50)) continue;
    throw Error(table.place(row),
                fmt::format("l jumps from {} to {}, too far to interpolate. Rows are missing, or "
                            "the spectra are binned",
                            below, table.l[row]));
  }
}

std::optional<std::string> find_lensed(const Table& table, const SpectraTable& spectra,
                                       SpectrumFormat asked) {
  const std::string title = class_title(table);
  const auto is_named_lensed = [](const Table::Column& column) {
    return recognise_spectrum(column.name) &&
           std::ranges::count(words_of(column.name), "lensed") > 0;
  };
  if (title.starts_with("lensed") || contains(title, " lensed") ||
      std::ranges::any_of(table.columns, is_named_lensed)) {
    return "its header says so";
  }
  if (has_lensing_b_modes(spectra.cl)) return std::string(kLensingBModes);
  const bool has_bb = std::ranges::count(spectra.columns, "BB") > 0;
  if (asked == SpectrumFormat::planck && !has_bb) return "the planck format holds lensed spectra";
  return std::nullopt;
}

void mend_t_phi_sign(const Table& table, SpectraTable& spectra) {
  const double correlation = low_degree_t_phi_correlation(spectra.cl);
  // Later versions, whose sign can be trusted, number their columns.
  const std::string& first_name = table.columns.front().name;
  const bool is_numbered = !first_name.empty() && is_digit(first_name.front());
  if (spectra.format == SpectrumFormat::class_ && correlation < 0 && !is_numbered) {
    for (double& value : spectra.cl.tp) value = -value;
    spectra.diagnostics.notes.push_back(
        table.name + ": TPhi is negative at low l, as CLASS 1.0 wrote it. Its sign is reversed");
  }
}

void note_unused_columns(const Table& table, const FormatCandidate& reading,
                         SpectraTable& spectra) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const std::string& name = table.columns[i].name;
    if (!reading.columns[i]) names.push_back(name.empty() ? "one without a name" : cite(name));
  }
  if (names.empty()) return;
  spectra.diagnostics.notes.push_back(
      fmt::format("{}: columns that are not used: {}", table.name, abridged(names)));
}

SpectraTable interpret(const Table& table, SpectrumFormat format) {
  if (format == SpectrumFormat::healpy && !table.is_fits) {
    throw Error(table.name, "the healpy format is a FITS table, but this file is text");
  }
  if (table.l.back() < 2) throw Error(table.name, "the table ends before l = 2");
  check_first_row(table);
  check_row_spacing(table);
  const bool is_given = format != SpectrumFormat::automatic;
  const auto [reading, evidence] =
      is_given ? Detection{make_candidate(table, format)} : detect_format(table);

  SpectraTable spectra{convert(table, reading, table.l.back()), reading.format};
  for (const Spectrum spectrum : reading.spectra()) {
    spectra.columns.emplace_back(kSpectrumNames[spectrum]);
  }
  spectra.lensed = find_lensed(table, spectra, format);
  spectra.diagnostics.notes.push_back(
      fmt::format("{}: read as {} from l = {} to {}, {}{}{}", table.name, reading.describe(),
                  table.l.front(), table.l.back(), is_given ? "as asked" : "going by ", evidence,
                  spectra.lensed ? ". The spectra are lensed: " + *spectra.lensed : ""));
  if (!table.is_fits || table.has_column_of_l) note_rows(table, spectra.diagnostics, "");
  const bool is_unusual_unit =
      reading.unit != (reading.format == SpectrumFormat::class_ ? kCmbMicrokelvin : 1);
  if (is_unusual_unit && (table.has_row_of_units || reading.unit == kCmbMicrokelvin)) {
    spectra.reading = "in the unit of its header";
  }
  note_unused_columns(table, reading, spectra);
  mend_t_phi_sign(table, spectra);
  spectra.diagnostics.append(check_spectra(
      spectra.cl, table.name,
      "Check the format, and state a unit other than the format's in the header, as in TT[K^2]"));
  return spectra;
}

}  // namespace

const std::vector<std::string_view>& spectrum_format_names() {
  static const std::vector<std::string_view> names{
      "auto", "camb-lenspotential", "camb-scalar", "camb-lensed", "class", "planck", "healpy",
      "raw",  "camb-scalcov"};
  return names;
}

SpectrumFormat parse_spectrum_format(std::string_view name) {
  const YamlNode node{YamlNode::Kind::scalar, std::string(name)};
  try {
    return static_cast<SpectrumFormat>(value::read_choice(node, spectrum_format_names()));
  } catch (const Error& error) {
    throw Error("", fmt::format("the format {}", error.what()));
  }
}

SpectraTable read_spectra(const std::string& source, SpectrumFormat format) {
  if (source != kBuiltInSpectra) return interpret(read_table(source, TableKind::spectra), format);
  return {planck2018_spectra(), SpectrumFormat::camb_lenspotential,
          std::vector<std::string>(kSpectrumNames.begin(), kSpectrumNames.end())};
}

SpectraTable parse_spectra(std::string_view text, const std::string& name, SpectrumFormat format) {
  return interpret(parse_text_table(text, name, TableKind::spectra), format);
}

SpectraTable spectra_of_arrays(Spectra cl, const std::string& name, UnitOfArrays unit) {
  for (const Spectrum spectrum : kAllSpectra) {
    std::vector<double>& values = cl.*kSpectrumMembers[spectrum];
    if (values.size() != cl.tt.size()) throw Error(name, "the spectra differ in length");
    for (std::size_t l = 0; l < values.size(); ++l) {
      if (std::isfinite(values[l])) continue;
      // Dividing by l (l + 1) leaves this at l = 0.
      if (l > 0)
        throw Error(name,
                    fmt::format("{} is {} at l = {}", kSpectrumNames[spectrum], values[l], l));
      values[l] = 0;
    }
  }
  SpectraTable spectra{std::move(cl)};
  const Spectra checked = unit == UnitOfArrays::any ? in_microkelvin(spectra.cl) : spectra.cl;
  if (has_lensing_b_modes(checked)) spectra.lensed = kLensingBModes;
  spectra.diagnostics = check_spectra(
      checked, name,
      "Arrays must hold raw C_l in muK^2 from l = 0. CAMB gives those with raw_cl=True and "
      "CMB_unit='muK', and CLASS's need a factor of 2.7255e6 for each T, E or B in their name");
  return spectra;
}

std::string format_spectra(const Spectra& cl) {
  std::string text = "# l";
  for (const std::string_view name : kSpectrumNames) text += fmt::format(" {}", name);
  for (int l = 0; l <= cl.lmax(); ++l) {
    text += fmt::format("\n{}", l);
    for (const auto member : kSpectrumMembers) {
      // Adding zero turns -0 into 0.
      text += fmt::format(" {:.16e}", (cl.*member)[l] + 0.0);
    }
  }
  return text + '\n';
}

}  // namespace spinlens::config
