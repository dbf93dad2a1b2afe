#include "named_files.hpp"

#include <fmt/format.h>

#include "fits/reader.hpp"
#include "hdf5/reader.hpp"
#include "raw_file.hpp"

namespace spinlens::storage {

std::vector<NamedFile> existing_files(const Location& location) {
  std::vector<NamedFile> files;
  if (location.format() == FileFormat::fits && location.index()) {
    for (const ProductInfo& info : all_products()) {
      files.push_back({location.file(info.product), info.product});
    }
  } else {
    files.push_back({location.name(), std::nullopt});
  }
  std::erase_if(files, [](const NamedFile& file) {
    return !std::filesystem::exists(std::filesystem::symlink_status(file.path));
  });
  return files;
}

std::unique_ptr<StoredFile> open_stored(const std::filesystem::path& path, FileFormat format) {
  if (format == FileFormat::hdf5) return std::make_unique<hdf5::Reader>(path);
  return std::make_unique<fits::Reader>(path);
}

std::unique_ptr<StoredFile> open_named(const Location& location, const NamedFile& named) {
  if (std::filesystem::is_symlink(named.path) && !std::filesystem::exists(named.path)) {
    throw_damaged(named.path, fmt::format("is a link to {}, which does not exist",
                                          std::filesystem::read_symlink(named.path).string()));
  }
  auto file = open_stored(named.path, location.format());
  if (file->stamp().index != location.index().value_or(file->stamp().index)) {
    throw_damaged(named.path, fmt::format("holds realization {}", file->stamp().index));
  }
  if (named.product && !file->layouts().contains(*named.product)) {
    throw_damaged(named.path, fmt::format("holds {}", file->layouts().begin()->second.info().name));
  }
  return file;
}

}  // namespace spinlens::storage
