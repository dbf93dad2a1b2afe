#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include <spinlens/core/buffer.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/grid.hpp>

#include "file_diagnostics.hpp"
#include "formats/fits_map.hpp"
#include "storage/names.hpp"

namespace spinlens::inputs {

/// A full-sky HEALPix map of the convergence: a column of a FITS table, or the kappa_map of a
/// spinlens HDF5 file. Failures throw std::invalid_argument.
class MapFile {
 public:
  /// Checks the headers. `column` is a number from 0, or a name.
  MapFile(const std::filesystem::path& path, const std::string& column,
          FileDiagnostics& diagnostics);

  [[nodiscard]] const Healpix& grid() const { return grid_; }
  [[nodiscard]] std::optional<Frame> frame() const { return frame_; }
  /// The bytes that a gzipped file takes while this lasts.
  [[nodiscard]] std::size_t file_memory() const { return fits_ ? fits_->file().memory() : 0; }
  /// In the grid's ordering. No pixel is UNSEEN, NaN or infinite.
  [[nodiscard]] Buffer<double> read(const Execution& execution) const;

 private:
  storage::Location location_;
  std::optional<config::FitsMap> fits_;
  int field_ = 0;
  Healpix grid_;
  std::optional<Frame> frame_;
};

/// Counts the pixels that are UNSEEN, NaN or infinite, in words that go on from the map's name.
std::optional<std::string> missing_pixels(std::span<const double> map);

}  // namespace spinlens::inputs
