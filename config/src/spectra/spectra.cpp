#include "config/spectra.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "keys/values.hpp"
#include "plausibility/planck_comparison.hpp"
#include "spectra/detect.hpp"
#include "text/words.hpp"

namespace spinlens::config {
namespace {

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
  if (title.starts_with("lensed") || title.find(" lensed") != std::string::npos) {
    return "its header says so";
  }
  if (has_lensing_b_modes(spectra.cl)) return "its BB holds the B-modes that lensing makes";
  const bool has_bb = std::count(spectra.columns.begin(), spectra.columns.end(), "BB") > 0;
  if (asked == SpectrumFormat::planck && !has_bb) return "the planck format holds lensed spectra";
  return std::nullopt;
}

void check_t_phi(const Table& table, SpectraTable& spectra) {
  const double correlation = low_degree_t_phi_correlation(spectra.cl);
  // Later versions, whose sign can be trusted, number their columns.
  const std::string& first_name = table.columns.front().name;
  const bool is_numbered = !first_name.empty() && is_digit(first_name.front());
  if (spectra.format == SpectrumFormat::class_ && correlation < 0 && !is_numbered) {
    for (double& value : spectra.cl.tp) value = -value;
    spectra.notes.push_back(
        table.name + ": TPhi is negative at low l, as CLASS 1.0 wrote it. Its sign is reversed");
  }
  if (correlation != 0 && std::abs(correlation) < 1e-4) {
    spectra.notes.push_back(fmt::format(
        "{}: T and phi are correlated by only {:.1g} at low l, where 0.2 is usual. Check the unit "
        "of TP and EP",
        table.name, correlation));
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
  constexpr std::size_t kMostListed = 8;
  if (const std::size_t count = names.size(); count > kMostListed) {
    names.resize(kMostListed);
    names.back() = fmt::format("{} more", count - kMostListed + 1);
  }
  const std::vector<std::string_view> views(names.begin(), names.end());
  spectra.notes.push_back(
      fmt::format("{}: columns that are not used: {}", table.name, enumerate(views, "and")));
}

void note_unusual_levels(const Table& table, SpectraTable& spectra) {
  const PlanckComparison comparison = compare_with_planck(spectra.cl);
  const auto note = [&](std::string_view what, const std::optional<LogRatio>& offset) {
    if (!offset || std::abs(offset->level) < std::log10(3.0)) return;
    spectra.notes.push_back(
        fmt::format("{}: read this way, {} has about {:.2g} times the power of Planck 2018's",
                    table.name, what, std::pow(10.0, offset->level)));
  };
  if (!comparison.is_tensor) note("the CMB", comparison.cmb);
  note("the lensing potential", comparison.phi);
}

SpectraTable interpret(const Table& table, SpectrumFormat format) {
  if (format == SpectrumFormat::healpy && !table.is_fits) {
    throw Error(table.name, "the healpy format is a FITS table, but this file is text");
  }
  if (table.l.back() < 2) throw Error(table.name, "the table ends before l = 2");
  check_row_spacing(table);
  const bool is_given = format != SpectrumFormat::automatic;
  const auto [reading, evidence] =
      is_given ? Detection{make_candidate(table, format)} : detect_format(table);

  SpectraTable spectra{convert(table, reading, table.l.back()), reading.format};
  for (const Spectrum spectrum : reading.spectra()) {
    spectra.columns.emplace_back(kSpectrumNames[spectrum]);
  }
  spectra.lensed = find_lensed(table, spectra, format);
  spectra.notes.push_back(
      fmt::format("{}: read as {} from l = {} to {}, {}{}{}", table.name, reading.describe(),
                  table.l.front(), table.l.back(), is_given ? "as asked" : "going by ", evidence,
                  spectra.lensed ? ". The spectra are lensed: " + *spectra.lensed : ""));
  if (std::string note = table.interpolation_note(); !note.empty()) {
    spectra.notes.push_back(std::move(note));
  }
  note_unused_columns(table, reading, spectra);
  check_t_phi(table, spectra);
  note_unusual_levels(table, spectra);
  return spectra;
}

}  // namespace

const std::vector<std::string_view>& spectrum_format_names() {
  static const std::vector<std::string_view> names{
      "auto", "camb-lenspotential", "camb-scalar", "camb-lensed", "class", "planck", "healpy",
      "raw"};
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
  if (source != kBuiltInSpectra) return interpret(read_table(source), format);
  return {planck2018_spectra(), SpectrumFormat::camb_lenspotential,
          std::vector<std::string>(kSpectrumNames.begin(), kSpectrumNames.end())};
}

SpectraTable parse_spectra(std::string_view text, const std::string& name, SpectrumFormat format) {
  return interpret(parse_text_table(text, name), format);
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
