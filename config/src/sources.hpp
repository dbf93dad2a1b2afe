#pragma once

#include <algorithm>
#include <functional>
#include <string_view>
#include <vector>

#include "config/prepare.hpp"
#include "formats/table.hpp"

// The steps of prepare(), and what they share.
namespace spinlens::config {

/// Notes the content of a key's file in result.tables, and then runs `read` for that key. It does
/// nothing for an empty path.
void load_source(const Config& config, std::string_view key, const std::filesystem::path& path,
                 Prepared& result, const std::function<void()>& read);

/// From the file or the array that a key's path stands for.
Table table_at(const Config& config, const std::filesystem::path& path, TableKind kind);

inline SpectraTable read_source(const SpectraSource& source, SpectrumFormat format) {
  return source.arrays ? spectra_of_arrays(*source.arrays, source.name)
                       : read_spectra(source.name, format);
}

/// The last degree at which a spectrum is not zero, or -1.
inline int last_power(const std::vector<double>& values) {
  const auto last = std::find_if(values.rbegin(), values.rend(), [](double v) { return v != 0; });
  return static_cast<int>(values.rend() - last) - 1;
}

Spectra scaled_spectra(Spectra cl, double factor);
/// Of the field that has this spectrum, or of its gradient.
double rms_of_spectrum(const std::vector<double>& cl, bool of_gradient);

struct MaskFiles {
  std::vector<std::filesystem::path> paths;
  /// The one at whose pixels they are read.
  Geometry grid;
  /// As grid.mask_column.
  std::string column = "0";
};

/// The pixels that every one of the files keeps. This and the next two add to the diagnostics and
/// the reading memory of `result`, and throw std::invalid_argument.
std::shared_ptr<const Mask> read_mask(const Config& config, const MaskFiles& files,
                                      Prepared& result);

/// A value for each pixel of `grid`, which is that of result.settings.
std::vector<double> read_depth_map(const Config& config, const Geometry& grid, Prepared& result);
std::vector<double> read_hits_map(const Config& config, const Geometry& grid, Prepared& result);

/// grid.frame, or else the frame that the masks, the depth maps, the hits maps and the boost name,
/// or else equatorial for a grid whose maps have a WCS. It reads the headers of those files.
/// Throws Error if they name several, or if the boost names another than grid.frame.
std::optional<Frame> grid_frame(const Config& config, Diagnostics& diagnostics);

/// Fills in the settings' instrument and channels, from their keys, tables and depth maps. The
/// settings have their grid already. Throws Error.
void load_instruments(const Config& config, Prepared& result);

/// Replaces the settings' foregrounds by those of one realization. Given ones get no source, and
/// their files are not opened. The settings have their tracers already. Throws Error.
void load_foregrounds(const Config& config, std::int64_t index, Prepared& result);

/// Throws Error unless each foreground's keys fit one another and the channels.
void check_foreground_keys(const Config& config);
/// A warning for each of their keys that has no effect.
std::vector<std::string> idle_foreground_keys(const Config& config);

/// Throws Error unless the `planes` keys fit one another and the others.
void check_plane_keys(const Config& config);
/// A warning for each of them that has no effect.
std::vector<std::string> idle_plane_keys(const Config& config);
/// Fills in the planes of settings that have their spectra. It opens no shell. Throws Error.
void load_planes(const Config& config, Prepared& result);

/// What is allowed but probably not meant, as far as the config alone shows.
Diagnostics config_diagnostics(const Config& config);

/// What is probably not meant where these products are made.
std::vector<std::string> product_warnings(const Config& config, const Settings& settings,
                                          const ProductSet& products);

}  // namespace spinlens::config
