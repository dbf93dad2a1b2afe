#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/products.hpp>

#include "coefficients.hpp"
#include "file_diagnostics.hpp"
#include "formats/fits_file.hpp"
#include "storage/names.hpp"

namespace spinlens::inputs {

/// A healpy FITS file of a_lm, or a spinlens HDF5 file. Failures throw std::invalid_argument.
class AlmFile {
 public:
  /// Checks the headers. `product` is what the file stands for: unlensed_alm for a CMB, which has
  /// one field or three, and none for a convergence. A spinlens FITS file may also hold `other`.
  AlmFile(const std::filesystem::path& path, std::optional<Product> product,
          FileDiagnostics& diagnostics, std::optional<Product> other = std::nullopt);

  /// What the file says, if anything.
  [[nodiscard]] const std::string& unit() const { return unit_; }
  [[nodiscard]] std::optional<Frame> frame() const { return frame_; }

  /// All that the file holds up to the band limit, and perhaps more. A FITS file's bad
  /// values above l = 0 are refused here, where their rows are known.
  [[nodiscard]] Coefficients read(int band_limit, const Execution& execution) const;
  /// The bytes that read() returns, and those that a gzipped file takes while this lasts.
  [[nodiscard]] std::size_t memory(int band_limit) const;
  [[nodiscard]] std::size_t file_memory() const { return fits_ ? fits_->memory() : 0; }

 private:
  /// Where one field lies in a FITS file.
  struct Table {
    int hdu = 0, index = 0, real = 1, imag = 2;
  };

  [[nodiscard]] static Table find_columns(const config::FitsFile& file, int hdu);
  void find_tables(const config::FitsFile& file);
  void read_statements(const config::FitsFile& file);
  /// Returns the table's highest l.
  [[nodiscard]] int read_table(const config::FitsFile& file, const Table& table, AlmRef alm,
                               const Execution& execution) const;

  storage::Location location_;
  std::optional<Product> product_;
  FileDiagnostics& diagnostics_;
  std::optional<config::FitsFile> fits_;
  std::vector<Table> tables_;
  std::string unit_;
  std::optional<Frame> frame_;
  /// Of a spinlens HDF5 file.
  std::size_t stored_bytes_ = 0;
};

}  // namespace spinlens::inputs
