#include "storage/names.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>
#include <utility>

#include "raw_file.hpp"
#include "stored_file.hpp"

namespace spinlens::storage {
namespace {

constexpr std::string_view kNamePrefix = "sim_";

std::string hdf5_name(std::int64_t index) { return fmt::format("{}{:05}.h5", kNamePrefix, index); }

std::string fits_name(std::int64_t index, std::string_view product) {
  return fmt::format("{}{:05}_{}.fits", kNamePrefix, index, product);
}

}  // namespace

Location::Location(const std::filesystem::path& directory, std::int64_t index, FileFormat format,
                   std::vector<std::string> parts)
    : path_(directory), index_(index), format_(format), parts_(std::move(parts)) {}

Location::Location(std::filesystem::path file) : path_(std::move(file)) {
  require_readable(path_);
  const std::optional<FileFormat> format = RawFile(path_).format();
  if (!format) throw std::invalid_argument(name() + ": is neither a FITS nor an HDF5 file");
  format_ = *format;
}

Location Location::of_file(const std::filesystem::path& file) {
  Location alone(file);
  const std::optional<FileName> name = parse_file_name(file.filename().string());
  if (!name || name->format != alone.format_) return alone;
  if (!name->key) return {file.parent_path(), name->index, name->format};
  std::vector<std::string> parts = parts_to_seek(file.parent_path(), {});
  Location all(file.parent_path(), name->index, name->format, std::move(parts));
  const auto is_it = [&](const NamedFile& named) { return named.key == name->key; };
  return name->key->part.empty() || std::ranges::any_of(existing_files(all), is_it) ? all : alone;
}

std::filesystem::path Location::file(const ProductKey& key) const {
  if (!index_) return path_;
  return path_ /
         (format_ == FileFormat::hdf5 ? hdf5_name(*index_) : fits_name(*index_, key.name()));
}

std::string Location::name() const {
  if (!index_) return path_.string();
  return path_ / (format_ == FileFormat::hdf5 ? hdf5_name(*index_) : fits_name(*index_, "*"));
}

std::optional<FileFormat> format_of(const std::filesystem::path& file) {
  const bool has_content = access(file.c_str(), R_OK) == 0 &&
                           std::filesystem::is_regular_file(file) &&
                           !std::filesystem::is_empty(file);
  return has_content ? RawFile(file).format() : std::nullopt;
}

std::optional<FileName> parse_file_name(std::string_view file_name) {
  if (!file_name.starts_with(kNamePrefix)) return std::nullopt;
  std::int64_t index = -1;
  std::from_chars(file_name.data() + kNamePrefix.size(), file_name.data() + file_name.size(),
                  index);
  if (index < 0) return std::nullopt;
  if (file_name == hdf5_name(index)) return FileName{index, FileFormat::hdf5, std::nullopt};
  constexpr std::string_view kSuffix = ".fits";
  const std::size_t start = fits_name(index, "").size() - kSuffix.size();
  if (file_name.size() < start + kSuffix.size()) return std::nullopt;
  const auto key =
      find_product_key(file_name.substr(start, file_name.size() - start - kSuffix.size()));
  if (!key || file_name != fits_name(index, key->name())) return std::nullopt;
  return FileName{index, FileFormat::fits, key};
}

}  // namespace spinlens::storage
