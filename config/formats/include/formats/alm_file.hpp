#pragma once

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/frames.hpp>
#include <spinlens/lensing/products.hpp>

#include "formats/diagnostics.hpp"
#include "formats/fits_file.hpp"

namespace spinlens::config {

/// False for NaN, infinity and healpy's mark for a missing value, which no real sky comes near.
inline bool is_usable(Complex a) { return std::abs(a.real()) < 1e30 && std::abs(a.imag()) < 1e30; }

/// The a_lm of one or three fields, as they came from a file or an array.
struct Coefficients {
  Buffer<Complex> values;
  int fields = 0;
  /// Of `values`, which need not be the file's.
  int lmax = -1;
  /// The highest l that the file holds.
  int file_lmax = -1;
  /// What the file says, if anything.
  std::string unit;
  std::optional<Frame> frame;

  static Coefficients zeros(int fields, int lmax) {
    Coefficients made{Buffer<Complex>(fields * alm_size(lmax)), fields, lmax};
    std::fill(made.values.begin(), made.values.end(), Complex{});
    return made;
  }

  static std::size_t bytes(int fields, int lmax) {
    return sizeof(Complex) * fields * alm_size(lmax);
  }

  /// Of an array of the shape (nalm) or (fields, nalm).
  static Coefficients of(Array array) {
    const int lmax = alm_lmax(array.shape.back());
    const auto fields = static_cast<int>(array.complex.size() / alm_size(lmax));
    return {std::move(array.complex), fields, lmax, lmax};
  }

  /// Turns the fields into `target`, if they state another frame.
  void rotate_into(std::optional<Frame> target, const Execution& execution) {
    if (!frame || !target) return;
    rotate_alm(std::array{field(0), field(1), field(2)}, *frame, *target, 1e-11, execution);
    frame = target;
  }

  /// Empty past the last field.
  AlmRef field(int number) {
    return number < fields ? AlmRef(&values[number * alm_size(lmax)], lmax) : AlmRef();
  }
};

/// A FITS file of a_lm, as healpy writes them. Failures throw std::invalid_argument.
class AlmFile {
 public:
  /// Checks the headers. `product` is what the file stands for: unlensed_alm for a CMB, and
  /// foreground_map for a foreground, which each have one field or three, and none for a
  /// convergence. With `may_be_lensed`, a file that spinlens wrote may also hold lensed_alm.
  /// A foreground's unit is left to the caller.
  AlmFile(const std::filesystem::path& path, std::optional<Product> product,
          FileDiagnostics& diagnostics, bool may_be_lensed = false);

  /// What the file says, if anything.
  [[nodiscard]] const std::string& unit() const { return unit_; }
  [[nodiscard]] std::optional<Frame> frame() const { return frame_; }

  /// Bad values above l = 0 are refused here, where their rows are known.
  [[nodiscard]] Coefficients read(int band_limit, const Execution& execution) const;
  [[nodiscard]] int fields() const { return static_cast<int>(tables_.size()); }
  [[nodiscard]] const FitsFile& file() const { return file_; }

 private:
  /// Where one field lies.
  struct Table {
    int hdu = 0, index = 0, real = 1, imag = 2;
  };

  [[nodiscard]] Table find_columns(int hdu) const;
  [[nodiscard]] bool is_teb() const {
    return product_ == Product::unlensed_alm || product_ == Product::foreground_map;
  }
  void find_tables();
  void read_statements();
  /// Returns the table's highest l.
  [[nodiscard]] int read_table(const Table& table, AlmRef alm, const Execution& execution) const;

  FitsFile file_;
  std::optional<Product> product_;
  FileDiagnostics& diagnostics_;
  std::vector<Table> tables_;
  std::string unit_;
  std::optional<Frame> frame_;
};

}  // namespace spinlens::config
