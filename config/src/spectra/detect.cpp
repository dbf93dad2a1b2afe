#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "formats/words.hpp"
#include "plausibility/planck_comparison.hpp"
#include "spectra/format_candidate.hpp"

namespace spinlens::config {
namespace {

// Bounds on a LogRatio, so in powers of ten.
// A wrong power of l scatters by 1.8 over a full table, and any real cosmology by under 0.2.
constexpr double kRoughShape = 0.6;
constexpr double kTrueShape = 0.25;
// K^2 and dimensionless differ by 7.4, so at most one of them is within a factor of 2.5.
constexpr double kLevelThatFixesUnit = 0.4;
constexpr double kUsualLevel = 0.7;
// Under a header, spectra of the true shape may be rescaled, though not as far as another unit.
constexpr double kRescaledLevel = 2.5;
constexpr double kLeastTensorLevel = -7;
constexpr double kMostTensorLevel = 2;
// A misfit below this leaves no doubt that the table is a CMB spectrum in that reading.
constexpr double kConvincingMisfit = 0.5;

constexpr std::string_view kAskForFormat =
    "Say which format it has: spectra.format in a config, or --format";
constexpr std::string_view kAskToRewrite = "Write it as raw C_l in muK^2, and give the format raw";

struct ScoredCandidate {
  FormatCandidate reading;
  Spectra cl;
  bool cmb_fits = false;
  bool phi_fits = false;
  double cmb_misfit = 0;
  double misfit = 0;
};

bool fits_shape_and_level(const LogRatio& offset, double level, double rescaled_level) {
  return (offset.shape <= kRoughShape && std::abs(offset.level) <= level) ||
         (offset.shape <= kTrueShape && std::abs(offset.level) <= rescaled_level);
}

// `unit_is_expected`: the unit need not be inferred from the level alone.
ScoredCandidate score_candidate(const Table& table, const FormatCandidate& reading,
                                bool unit_is_expected) {
  const bool is_named = has_spectrum_names(table);
  ScoredCandidate candidate{reading,
                            convert(table, reading, std::min(table.l.back(), kLastComparedDegree))};
  const PlanckComparison comparison = compare_with_planck(candidate.cl);
  const LogRatio cmb = comparison.cmb.value_or(LogRatio{});
  const LogRatio phi = comparison.phi.value_or(LogRatio{});
  if (comparison.is_tensor) {
    // r is free, so the level cannot show an unusual unit. CLASS's order of columns can.
    const bool is_class = reading.format == SpectrumFormat::class_ &&
                          reading.spectra() == std::vector{kTT, kEE, kTE, kBB};
    candidate.cmb_fits = (unit_is_expected || is_class) && cmb.shape <= kRoughShape &&
                         cmb.level >= kLeastTensorLevel && cmb.level <= kMostTensorLevel;
  } else if (unit_is_expected) {
    candidate.cmb_fits = fits_shape_and_level(cmb, kUsualLevel, is_named ? kRescaledLevel : 0);
  } else {
    candidate.cmb_fits = comparison.cmb && fits_shape_and_level(cmb, kLevelThatFixesUnit, 0);
  }
  candidate.cmb_fits &= is_named || comparison.is_coherent;
  candidate.phi_fits = fits_shape_and_level(phi, 1, kRescaledLevel);
  candidate.cmb_misfit = std::hypot(cmb.shape, comparison.is_tensor ? 0 : cmb.level);
  candidate.misfit = std::hypot(candidate.cmb_misfit, phi.shape, phi.level);
  return candidate;
}

bool have_same_values(const Spectra& a, const Spectra& b) {
  const auto is_close = [](double x, double y) { return std::abs(x - y) <= 1e-9 * std::abs(x); };
  return std::ranges::all_of(kSpectrumMembers, [&](auto member) {
    return std::equal((a.*member).begin(), (a.*member).end(), (b.*member).begin(), is_close);
  });
}

// The format that a file claims for itself.
std::optional<SpectrumFormat> find_header_hint(const Table& table) {
  if (table.is_fits) return SpectrumFormat::healpy;
  const std::string title = class_title(table);
  if (title.starts_with("dimensionless")) return SpectrumFormat::class_;
  if (contains(title, "microk")) return SpectrumFormat::camb_lenspotential;
  if (table.l.front() == 0 && !table.preamble.empty() &&
      table.preamble.back().starts_with("# l ") &&
      std::ranges::equal(table.columns, kSpectrumNames, {}, &Table::Column::name)) {
    return SpectrumFormat::raw;
  }
  return std::nullopt;
}

// Those whose usual columns are the table's come first, so that they name a shared result.
std::vector<FormatCandidate> possible_candidates(const Table& table) {
  std::vector<FormatCandidate> readings;
  for (const SpectrumFormat format :
       {SpectrumFormat::camb_lenspotential, SpectrumFormat::camb_lensed,
        SpectrumFormat::camb_scalar, SpectrumFormat::planck, SpectrumFormat::class_,
        table.is_fits ? SpectrumFormat::healpy : SpectrumFormat::raw}) {
    readings.push_back(make_candidate(table, format));
  }
  constexpr std::size_t kMatrixColumns = 9;
  if (has_spectrum_names(table) || table.columns.size() == kMatrixColumns) {
    readings.push_back(make_candidate(table, SpectrumFormat::camb_scalcov));
  }
  std::stable_partition(readings.begin(), readings.end(), [](const FormatCandidate& reading) {
    std::vector<Spectrum> usual = usual_columns(reading.format);
    const std::vector<Spectrum> found = reading.spectra();
    if (reading.format == SpectrumFormat::camb_scalar && found.size() >= 3)
      usual.resize(found.size());
    return usual == found;
  });
  return readings;
}

std::vector<ScoredCandidate> score_candidates(const Table& table,
                                              std::optional<SpectrumFormat> hint) {
  const std::vector<FormatCandidate> readings = possible_candidates(table);
  std::vector<ScoredCandidate> candidates;
  for (const FormatCandidate& reading : readings) {
    const bool is_hinted = hint == reading.format;
    candidates.push_back(
        score_candidate(table, reading, reading.format != SpectrumFormat::class_ || is_hinted));
  }
  for (const FormatCandidate& usual : readings) {
    if (usual.unit != 1) continue;
    for (const double unit : {kCmbMicrokelvin, 1e6, 1e3}) {
      candidates.push_back(score_candidate(table, {usual.format, unit, usual.columns}, false));
    }
  }
  return candidates;
}

// The believable candidates that no other clearly beats, each with different values, best first.
std::vector<ScoredCandidate> contenders(std::vector<ScoredCandidate> candidates) {
  std::erase_if(candidates, [](const ScoredCandidate& c) { return !c.cmb_fits || !c.phi_fits; });
  std::size_t most_columns = 0;
  for (const ScoredCandidate& c : candidates) {
    most_columns = std::max(most_columns, c.reading.spectra().size());
  }
  std::vector<ScoredCandidate> distinct;
  for (ScoredCandidate& c : candidates) {
    const auto is_twin = [&](const ScoredCandidate& other) {
      return have_same_values(c.cl, other.cl);
    };
    if (c.reading.spectra().size() == most_columns && std::ranges::none_of(distinct, is_twin)) {
      distinct.push_back(std::move(c));
    }
  }
  std::ranges::stable_sort(distinct, {}, &ScoredCandidate::misfit);
  while (!distinct.empty() && distinct.back().misfit > 2 * distinct.front().misfit + 0.2) {
    distinct.pop_back();
  }
  return distinct;
}

bool header_says_scaled(const Table& table) {
  return std::ranges::any_of(table.columns, [](const Table::Column& column) {
    return recognise_spectrum(column.name).value_or(SpectrumName{}).says_scaled;
  });
}

// A format alone cannot say that a table is in another unit than its own.
std::string ask_for_format(const Table& table, std::initializer_list<FormatCandidate> choices) {
  for (const FormatCandidate& choice : choices) {
    if (choice.unit == make_candidate(table, choice.format).unit) continue;
    if (choice.unit == kCmbMicrokelvin) return std::string(kAskToRewrite);
    return fmt::format("{}. State a unit other than muK^2 in the header too, as in TT[K^2]",
                       kAskForFormat);
  }
  return std::string(kAskForFormat);
}

// No format would read such a table rightly, unless its PP is meant to be unlike the real sky's.
[[noreturn]] void refuse_potential(const Table& table, const FormatCandidate& cmb) {
  const bool has_own_unit = cmb.unit == make_candidate(table, cmb.format).unit;
  throw Error(table.name,
              fmt::format("the CMB columns fit {}, but the size of PP does not. Write PP as {} of "
                          "the dimensionless potential, or remove that column{}",
                          cmb.describe(), cmb.potential_scaling(),
                          has_own_unit ? ". If it is meant as it stands, give the format: "
                                         "spectra.format in a config, or --format"
                                       : ""));
}

[[noreturn]] void refuse_split(const Table& table, std::string_view header,
                               const FormatCandidate& values) {
  throw Error(table.name, fmt::format("the table could be read in two ways: its header says {}, "
                                      "but its magnitudes say {}. {}",
                                      header, values.describe(), ask_for_format(table, {values})));
}

}  // namespace

std::string class_title(const Table& table) {
  for (const std::string& line : table.preamble) {
    std::string text = lower(trim(line, "# \t\""));
    if (contains(text, "[l(l+1)/2pi] c_l's")) return text;
  }
  return "";
}

Detection detect_format(const Table& table) {
  const std::optional<SpectrumFormat> hint = find_header_hint(table);
  const std::vector<ScoredCandidate> candidates = score_candidates(table, hint);
  const std::vector<ScoredCandidate> best = contenders(candidates);
  const std::string_view evidence =
      has_spectrum_names(table) ? "its header and magnitudes" : "its column count and magnitudes";

  if (hint) {
    // Anyone might type the header of `spinlens spectra` above other numbers.
    const bool is_firm = hint != SpectrumFormat::raw;
    const ScoredCandidate hinted = score_candidate(table, make_candidate(table, *hint), true);
    const auto is_hinted = [&](const ScoredCandidate& c) {
      return have_same_values(c.cl, hinted.cl);
    };
    if (std::ranges::any_of(best, is_hinted)) return {hinted.reading, evidence};
    const auto speaks_against = [&](const ScoredCandidate& c) {
      return c.cmb_fits && (is_firm || c.cmb_misfit < kConvincingMisfit);
    };
    const auto rival = std::ranges::find_if(candidates, speaks_against);
    const bool is_refuted = rival != candidates.end() && (!hinted.cmb_fits || !is_firm);
    if (!is_refuted) return {hinted.reading, "its header alone"};
    // healpy does not record a unit, so there the magnitudes may choose one.
    const bool only_unit_differs =
        table.is_fits && hinted.reading.unit == 1 && rival->reading.is_raw();
    if (is_firm && !only_unit_differs) {
      refuse_split(table, hinted.reading.describe(), rival->reading);
    }
  }

  if (best.empty()) {
    const ScoredCandidate* partial = nullptr;
    for (const ScoredCandidate& c : candidates) {
      if (c.cmb_fits && (!partial || c.cmb_misfit < partial->cmb_misfit - 1e-6)) partial = &c;
    }
    if (partial != nullptr) refuse_potential(table, partial->reading);
    throw Error(table.name, fmt::format("in no known format do these numbers resemble the CMB's "
                                        "spectra. {}",
                                        kAskForFormat));
  }
  if (best.size() > 1) {
    throw Error(table.name, fmt::format("the table could be read in two ways: as {} or as {}. {}",
                                        best[0].reading.describe(), best[1].reading.describe(),
                                        ask_for_format(table, {best[0].reading, best[1].reading})));
  }
  if (best[0].reading.is_raw() && header_says_scaled(table)) {
    refuse_split(table, "l(l+1)C_l/2pi", best[0].reading);
  }
  return {best[0].reading, evidence};
}

}  // namespace spinlens::config
