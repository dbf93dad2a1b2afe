#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "stored_file.hpp"

namespace spinlens::storage {

/// A file, and the product or the part that its name promises.
struct NamedFile {
  std::filesystem::path path;
  std::optional<ProductKey> key;
};

/// Those of the realization's names that are taken, if only by a link that leads nowhere.
/// A user's coadd of its parts is not among them.
std::vector<NamedFile> existing_files(const Location& location);

std::unique_ptr<StoredFile> open_stored(const std::filesystem::path& path, FileFormat format);

/// Also throws DamagedFile if the file is not what its name says.
std::unique_ptr<StoredFile> open_named(const Location& location, const NamedFile& named);

}  // namespace spinlens::storage
