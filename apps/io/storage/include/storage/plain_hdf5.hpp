#pragma once

#include <complex>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <variant>
#include <vector>

/// Small HDF5 files of plain arrays, which are no realizations.
namespace spinlens::storage {

struct PlainDataset {
  /// Its groups are made as needed.
  std::string path;
  std::variant<std::vector<double>, std::vector<std::int64_t>, std::string, double,
               std::span<const std::complex<double>>>
      values;
  /// The numbers in a row, or 0 for one axis.
  std::int64_t columns = 0;
};

/// The bytes of a file that holds the datasets.
std::string plain_hdf5(const std::vector<PlainDataset>& datasets);

/// Whether this is an HDF5 file whose root has a member of that name.
bool has_hdf5_member(const std::filesystem::path& path, const std::string& name);

}  // namespace spinlens::storage
