#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/products.hpp>

#include "config/config.hpp"

namespace spinlens::storage {

using config::FileFormat;

/// Where a realization lies: one HDF5 file, or a FITS file for each product or part.
class Location {
 public:
  /// `parts` are the names of the parts whose FITS files are looked for: see parts_to_seek().
  Location(const std::filesystem::path& directory, std::int64_t index, FileFormat format,
           std::vector<std::string> parts = {});

  /// One file alone, under any name. Its format is taken from its content.
  /// Throws std::invalid_argument if the file cannot be read, or is neither HDF5 nor FITS.
  explicit Location(std::filesystem::path file);
  /// The same, but a FITS file under its own name brings the other products and parts beside it.
  static Location of_file(const std::filesystem::path& file);

  [[nodiscard]] FileFormat format() const { return format_; }
  /// The index that the name stands for. Absent for a renamed file.
  [[nodiscard]] std::optional<std::int64_t> index() const { return index_; }
  [[nodiscard]] const std::vector<std::string>& parts() const { return parts_; }
  /// The file that holds the product or the part, or would.
  [[nodiscard]] std::filesystem::path file(const ProductKey& key) const;
  /// For messages: "output/sim_00007.h5" or "output/sim_00007_*.fits".
  [[nodiscard]] std::string name() const;

 private:
  /// The directory, or the file itself where there is no index.
  std::filesystem::path path_;
  std::optional<std::int64_t> index_;
  FileFormat format_{};
  std::vector<std::string> parts_;
};

/// By the file's first bytes. Absent for any other content, and for what cannot be read.
std::optional<FileFormat> format_of(const std::filesystem::path& file);

/// The expected names of parts, and those of any others that spinlens has written into the
/// directory as FITS files. A user's file with such a name does not count. It lists the directory.
std::vector<std::string> parts_to_seek(const std::filesystem::path& directory,
                                       std::vector<std::string> expected);

/// What a file's name says.
struct FileName {
  std::int64_t index = 0;
  FileFormat format = FileFormat::hdf5;
  /// For FITS alone.
  std::optional<ProductKey> key;
};

/// Absent unless the name, without a directory, is one that a Location gives.
std::optional<FileName> parse_file_name(std::string_view file_name);

}  // namespace spinlens::storage
