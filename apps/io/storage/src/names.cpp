#include "storage/names.hpp"

#include <fmt/format.h>

#include <charconv>
#include <stdexcept>
#include <utility>

#include "raw_file.hpp"

namespace spinlens::storage {
namespace {

constexpr std::string_view kNamePrefix = "sim_";

std::string hdf5_name(std::int64_t index) { return fmt::format("{}{:05}.h5", kNamePrefix, index); }

std::string fits_name(std::int64_t index, std::string_view product) {
  return fmt::format("{}{:05}_{}.fits", kNamePrefix, index, product);
}

}  // namespace

Location::Location(const std::filesystem::path& directory, std::int64_t index, FileFormat format)
    : path_(directory), index_(index), format_(format) {}

Location::Location(std::filesystem::path file, FileFormat format)
    : path_(std::move(file)), format_(format) {}

Location Location::of_file(const std::filesystem::path& file) {
  require_readable(file);
  const std::optional<FileFormat> format = RawFile(file).format();
  if (!format) throw std::invalid_argument(file.string() + ": is neither a FITS nor an HDF5 file");
  const std::optional<FileName> name = parse_file_name(file.filename().string());
  if (name && name->format == *format) return {file.parent_path(), name->index, *format};
  return {file, *format};
}

std::filesystem::path Location::file(Product product) const {
  if (!index_) return path_;
  return path_ / (format_ == FileFormat::hdf5 ? hdf5_name(*index_)
                                              : fits_name(*index_, product_info(product).name));
}

std::string Location::name() const {
  if (!index_) return path_.string();
  return path_ / (format_ == FileFormat::hdf5 ? hdf5_name(*index_) : fits_name(*index_, "*"));
}

std::optional<FileName> parse_file_name(std::string_view file_name) {
  if (!file_name.starts_with(kNamePrefix)) return std::nullopt;
  std::int64_t index = -1;
  std::from_chars(file_name.data() + kNamePrefix.size(), file_name.data() + file_name.size(),
                  index);
  if (index < 0) return std::nullopt;
  if (file_name == hdf5_name(index)) return FileName{index, FileFormat::hdf5, std::nullopt};
  for (const ProductInfo& info : all_products()) {
    if (file_name == fits_name(index, info.name)) {
      return FileName{index, FileFormat::fits, info.product};
    }
  }
  return std::nullopt;
}

}  // namespace spinlens::storage
