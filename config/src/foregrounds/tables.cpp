// The foregrounds of the settings, with the tables of those that are drawn.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <spinlens/lensing/model.hpp>

#include "config/foregrounds.hpp"
#include "formats/names.hpp"
#include "formats/words.hpp"
#include "sources.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

using SpectrumColumns = std::map<Spectrum, const Table::Column*>;

SpectrumColumns spectrum_columns(const Table& table, Diagnostics& diagnostics) {
  SpectrumColumns found;
  std::vector<std::string> unused;
  for (const Table::Column& column : table.columns) {
    const auto spectrum = recognise_spectrum(column.name).value_or(SpectrumName{}).spectrum;
    if (!spectrum || *spectrum > kTE) {
      unused.push_back(cite(column.name));
    } else if (!found.emplace(*spectrum, &column).second) {
      throw Error(table.name, fmt::format("has {} twice", kSpectrumNames.at(*spectrum)));
    }
  }
  if (!found.empty()) {
    if (!unused.empty()) {
      diagnostics.warnings.push_back(fmt::format("{}: only TT, EE, BB and TE are drawn, and not {}",
                                                 table.name, abridged(unused)));
    }
    return found;
  }
  const bool is_unnamed =
      std::ranges::all_of(table.columns, &std::string::empty, &Table::Column::name);
  const bool is_lone = table.columns.size() == 1 && !recognise_spectrum(table.columns[0].name);
  if (!is_lone && !(is_unnamed && table.columns.size() == 4)) {
    throw Error(table.name,
                "must hold l and TT, or l, TT, EE, BB and TE. For any other choice, name the "
                "columns, as in the header '# l EE BB'");
  }
  for (std::size_t i = 0; i < table.columns.size(); ++i)
    found[kAllSpectra.at(i)] = &table.columns[i];
  return found;
}

// "uK_RJ" for "uK_RJ^2 sr", and "MJy/sr" for "MJy^2/sr". Empty for a mere remark in brackets.
std::string unit_of_amplitude(std::string unit) {
  const bool is_stated = is_brightness(unit) || is_dimensionless(unit);
  for (const char* mark : {"^2", "**2", "\u00b2", "2", "(", ")"}) replace_all(unit, mark);
  if (unit.ends_with(" sr") || unit.ends_with("*sr")) unit.resize(unit.size() - 3);
  return is_stated || find_foreground_unit(unit) ? unit : "";
}

Spectra read_foreground_table(const Config& config, const ForegroundKeys& keys,
                              const std::string& channel, const std::filesystem::path& path,
                              Diagnostics& diagnostics) {
  const Table table = table_at(config, path, TableKind::power);
  if (table.l.back() < config.lmax) {
    throw Error("", fmt::format("{} ends at l = {}, but lmax = {}", table.name, table.l.back(),
                                config.lmax));
  }
  const SpectrumColumns columns = spectrum_columns(table, diagnostics);
  std::string stated;
  for (const auto& entry : columns) {
    const std::string unit = unit_of_amplitude(entry.second->unit);
    if (stated.empty()) stated = unit;
    if (unit.empty() || find_foreground_unit(unit) == find_foreground_unit(stated)) continue;
    throw Error(table.name, "has spectra in different units");
  }
  const ForegroundReading reading =
      naming_errors(table.name, [&] { return foreground_reading(config, keys, channel, stated); });

  Spectra cl;
  std::vector<std::string> read_as;
  for (const auto& [spectrum, column] : columns) {
    cl.*kSpectrumMembers.at(spectrum) = raw_power(table, *column);
    read_as.push_back(fmt::format("{}{}", names_scaled_power(column->name) ? "D_l^" : "C_l^",
                                  kSpectrumNames.at(spectrum)));
  }
  cl.resize(config.lmax);
  for (const std::string& note : naming_errors(table.name, [&] {
         return check_foreground_covariance(cl, config.spectra.lmin, config.lmax);
       })) {
    diagnostics.notes.push_back(fmt::format("{}: {}", table.name, note));
  }
  note_rows(table, diagnostics, "there is no power");
  std::vector<double> total(config.lmax + 1);
  for (int l = config.spectra.lmin; l <= config.lmax; ++l)
    total[l] = cl.tt[l] + cl.ee[l] + cl.bb[l];
  const double rms = rms_of_spectrum(total, false);
  // No scaling can be detected here, so the rms is given as a check on it.
  diagnostics.notes.push_back(fmt::format("{}: read as {}, with an rms of {:.3g} in {}", table.name,
                                          fmt::join(read_as, ", "), rms, reading.words));
  if (const auto slip = reading.slip(rms)) diagnostics.warnings.push_back(table.name + ' ' + *slip);
  return scaled_spectra(std::move(cl), reading.amplitude * reading.amplitude);
}

double tracer_amplitude(const Config& config, const ForegroundKeys& keys, const SkyModel& model) {
  std::vector<std::string_view> names;
  for (const Tracer& tracer : model.tracers) names.push_back(tracer.name);
  if (std::ranges::count(names, keys.tracer) == 0) {
    throw Error("", fmt::format("spectra.tracers has no tracer {}. It has {}", cite(keys.tracer),
                                enumerate(names, "and")));
  }
  return naming_errors(cite(keys.tracer),
                       [&] { return foreground_reading(config, keys, "", "").amplitude; });
}

}  // namespace

void load_foregrounds(const Config& config, std::int64_t index, Prepared& result) {
  result.settings.foregrounds.clear();
  for (const auto& entry : config.foregrounds) {
    const ForegroundKeys& keys = entry.second;
    Foreground made{.name = entry.first,
                    .tracer = keys.tracer,
                    .law = {keys.law.value_or(Law::cmb), keys.reference_ghz.value_or(0),
                            keys.beta.value_or(0), keys.temperature_k.value_or(0)},
                    .scale = keys.scale};
    if (!keys.tracer.empty()) {
      made.amplitude = for_key(config, foreground_key(made.name, "tracer"), [&] {
        return tracer_amplitude(config, keys, result.settings.model);
      });
    }
    for (const InputFile& file : config.foreground_files(made.name)) {
      if (!keys.spectra) break;
      load_source(config, file.key, file.of(index), result, [&] {
        made.spectra[file.channel] =
            read_foreground_table(config, keys, file.channel, file.of(index), result.diagnostics);
      });
    }
    result.settings.foregrounds.push_back(std::move(made));
  }
}

}  // namespace spinlens::config
