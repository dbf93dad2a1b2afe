#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "config/config.hpp"
#include "formats/diagnostics.hpp"
#include "formats/fits_map.hpp"
#include "storage/realization.hpp"

namespace spinlens::inputs {

/// Absent for a FITS file, which is read in the same way whoever wrote it.
std::optional<storage::Location> hdf5_location(const std::filesystem::path& file);

/// A full-sky HEALPix map of the convergence or of a shell: an array, a column of a FITS table, or
/// the kappa_map of a spinlens HDF5 file. Failures throw std::invalid_argument.
class ScalarMap {
 public:
  /// Checks the headers, and all of an array. A shell has no `kappa_column`: it is the first
  /// column, and no product of spinlens.
  ScalarMap(const config::Config& config, const std::filesystem::path& path,
            const std::optional<std::string>& kappa_column, config::FileDiagnostics& diagnostics);

  [[nodiscard]] const Healpix& grid() const { return grid_; }
  [[nodiscard]] std::optional<Frame> frame() const { return frame_; }
  /// The bytes that reading it and analysing it up to `lmax` take.
  [[nodiscard]] std::size_t analysis_memory(int lmax) const;

  /// In the grid's ordering. The pixels last as long as this does.
  std::span<const double> read(const Execution& execution);
  /// Subtracts their mean from the pixels that have been read.
  std::span<const double> without_mean();

 private:
  void describe_array(const std::string& name);
  void describe_stored(const storage::Location& location, const std::string& name,
                       const std::string& column);
  void describe_fits(const std::filesystem::path& path, const std::optional<std::string>& column,
                     config::FileDiagnostics& diagnostics);

  /// One of these three is there.
  const Array* array_;
  std::optional<storage::Location> stored_;
  std::optional<config::FitsMap> fits_;
  int field_ = 0;
  Healpix grid_;
  std::optional<Frame> frame_;
  Buffer<double> pixels_;
};

}  // namespace spinlens::inputs
