// The files that a realization's names lead to.

#include <fmt/format.h>

#include <set>
#include <system_error>

#include "fits/format.hpp"
#include "formats/fits_file.hpp"
#include "hdf5/reader.hpp"
#include "raw_file.hpp"

namespace spinlens::storage {
namespace {

// A user's file does not state the part that it is named for. A damaged one proves nothing.
bool holds_its_part(const std::filesystem::path& path, std::int64_t index, const ProductKey& key) {
  try {
    return format_of(path) == FileFormat::fits &&
           config::FitsFile::first_headers(path).text(0, fits::keyword_for("part")) == key.part &&
           open_named({path.parent_path(), index, FileFormat::fits}, {path, key}) != nullptr;
  } catch (const std::invalid_argument&) {
    return false;
  } catch (const std::system_error&) {
    return false;
  }
}

// Each name of a part, and its channel's where it may be that of a split.
std::set<std::string> with_channels(const std::vector<std::string>& parts) {
  std::set<std::string> names(parts.begin(), parts.end());
  for (const std::string& part : parts) names.insert(part.substr(0, part.rfind("_split")));
  names.erase("");
  return names;
}

}  // namespace

std::vector<NamedFile> existing_files(const Location& location) {
  const auto is_taken = [](const std::filesystem::path& path) {
    return std::filesystem::exists(std::filesystem::symlink_status(path));
  };
  std::vector<NamedFile> files;
  if (location.format() != FileFormat::fits || !location.index()) {
    if (is_taken(location.name())) files.push_back({location.name(), std::nullopt});
    return files;
  }
  std::vector<ProductKey> keys;
  for (const ProductInfo& info : all_products()) {
    keys.emplace_back(info.product);
    const auto add = [&](const auto& parts) {
      for (const std::string& part : parts) keys.emplace_back(info.product, part);
    };
    if (info.has_splits) {
      add(location.parts());
    } else if (info.is_observed) {
      add(with_channels(location.parts()));
    }
  }
  std::erase_if(keys, [&](const ProductKey& key) { return !is_taken(location.file(key)); });
  drop_coadds(keys);
  for (const ProductKey& key : keys) files.push_back({location.file(key), key});
  return files;
}

std::unique_ptr<StoredFile> open_stored(const std::filesystem::path& path, FileFormat format) {
  if (format == FileFormat::hdf5) return std::make_unique<hdf5::Reader>(path);
  return fits::open_file(path);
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
  if (named.key && !file->layouts().contains(*named.key)) {
    throw_damaged(named.path, fmt::format("holds {}", file->layouts().begin()->first.name()));
  }
  return file;
}

// One file of each name decides, so that the cost does not grow with the campaign.
std::vector<std::string> parts_to_seek(const std::filesystem::path& directory,
                                       std::vector<std::string> expected) {
  std::set<std::string> judged(expected.begin(), expected.end());
  std::set<std::string> judged_channels = with_channels(expected);
  std::vector<std::string> channels;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(directory.empty() ? "." : directory, error);
       !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    const std::optional<FileName> name = parse_file_name(entry->path().filename().string());
    if (!name || !name->key || name->key->part.empty()) continue;
    const bool has_splits = product_info(name->key->product).has_splits;
    if ((has_splits ? judged : judged_channels).insert(name->key->part).second &&
        holds_its_part(entry->path(), name->index, *name->key)) {
      (has_splits ? expected : channels).push_back(name->key->part);
    }
  }
  // A channel with splits is found through them. Its own name would lead to a user's coadd.
  const std::set<std::string> known = with_channels(expected);
  std::ranges::copy_if(channels, std::back_inserter(expected),
                       [&](const std::string& channel) { return !known.contains(channel); });
  return expected;
}

}  // namespace spinlens::storage
