#include "readings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/file.hpp"
#include "formats/fits_file.hpp"
#include "maps/grid_frame.hpp"
#include "sources.hpp"
#include "tables/power_curves.hpp"
#include "tables/tracers.hpp"

namespace spinlens::config {
namespace {

// Our own HDF5 files are in muK, and only those of later formats state a frame.
std::string reading_of_field(const Config& config, bool is_cmb, const std::filesystem::path& path) {
  if (!file_starts_with(path, "SIMPLE") && !is_gzipped(path)) return "";
  const FitsFile start = FitsFile::first_headers(path);
  const int hdu = start.first_with_data().value_or(0);
  std::string reading;
  if (is_cmb && !config.input.cmb_unit) {
    const CmbUnit unit = stated_cmb_unit(start.alm_unit(hdu)).value_or(CmbUnit::microkelvin);
    if (unit != CmbUnit::microkelvin) reading = fmt::format("in {}", unit_name(unit));
  }
  if (const std::optional<Frame> stated = start.frame(hdu)) {
    Diagnostics ignored;
    if (grid_frame(config, ignored).value_or(*stated) != stated) {
      reading += fmt::format("{}as {}", reading.empty() ? "" : " and ", frame_name(*stated));
    }
  }
  return reading;
}

}  // namespace

std::string reading_of(const Config& config, const Key& key, const std::filesystem::path& path) {
  const auto table = [&] { return table_at(config, path, TableKind::power); };
  if (key.name == "instrument.noise_spectrum") return noise_curves(table()).reading;
  if (key.name == "spectra.tracers") return reading_of_tracers(table());
  if (key.name == "spectra.rotation") return power_curve(table(), Quantity::angle).reading;
  if (key.name == "spectra.curl" || key.name == "spectra.screening") {
    return power_curve(table(), Quantity::number).reading;
  }
  if (key.name == "spectra.unlensed" || key.name == "spectra.tensor") {
    const auto& spectra = config.spectra;
    const auto format = key.name == "spectra.tensor" ? spectra.tensor_format : spectra.format;
    return format == SpectrumFormat::automatic ? "" : read_spectra(path, format).reading;
  }
  const bool is_field = std::holds_alternative<IndexedPath>(key.input(config));
  return is_field ? reading_of_field(config, key.name == "input.cmb_alm", path) : "";
}

}  // namespace spinlens::config
