#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "config/config.hpp"

namespace spinlens::config {

/// What decides a campaign's results: for each dotted key whose value differs from its default,
/// that value as one line of text. A file stands as "content <hash>", which may go on with how
/// it is read: ", read in K". Paths, `first`, `count`,
/// `variants`, `directory` and `products` are left out.
using Identity = std::map<std::string, std::string>;

/// Works out identities, and reads each input file only once. One thread may call it at a time.
/// Every call throws Error, which names the key and the path, for a file that cannot be read.
class Identifier {
 public:
  explicit Identifier(Config config);

  /// What all realizations share. A path with {index} stands as "a file for each index".
  [[nodiscard]] const Identity& campaign() const { return campaign_; }
  /// Whether any path holds {index}. If none does, realization() is campaign() for every index.
  [[nodiscard]] bool varies() const { return !indexed_.empty(); }
  /// The content of the {index} files that this realization reads, and nothing else. To refuse a
  /// changed input even where only new indices are asked for, record this for each index, and
  /// hold the old records against it.
  Identity indexed_inputs(std::int64_t index);
  /// campaign(), with indexed_inputs(index) in the place of the {index} paths.
  Identity realization(std::int64_t index);

 private:
  /// `holder` is the config, or that of the channel whose key it is.
  const std::string& content(const Config& holder, const std::string& key,
                             const std::filesystem::path& path);

  Config config_;
  std::vector<InputFile> indexed_;
  Identity campaign_;
  /// By key and path. A string takes a fifth of the memory of a path.
  std::map<std::string, std::string> contents_;
};

/// The entry in an Identity of the file or the array that a key names. Throws
/// std::invalid_argument if it cannot be read.
std::string entry_of(const Config& config, std::string_view key, const std::filesystem::path& path);

/// A file's entry without how it is read. Throws Error if it cannot be read, or is not a regular
/// file.
std::string content_of_file(const std::filesystem::path& path);

/// Throws Error if `identity` has an entry for `key` other than `content`, which is that of what
/// was read from `path`.
void require_unchanged(const Config& config, const Identity& identity, const std::string& key,
                       const std::filesystem::path& path, const std::string& content);

/// Throws Error unless each of the `tables` that were read has the content that `identity` gives
/// it.
void require_same_tables(const Config& config, const Identity& tables, const Identity& identity);

/// 32 hexadecimal digits, which stay the same between releases.
std::string digest(const Identity& identity);

/// The keys in which a config cannot be the one behind `identity`. It opens no file, so any file
/// passes for any content.
std::vector<std::string> contradicted_keys(const Config& config, const Identity& identity);

/// A line for each key that differs: "campaign.seed: was 1, is now 2". Where a default or a reading
/// has changed since an earlier release, it says so.
std::vector<std::string> differences(const Identity& before, const Identity& now);

}  // namespace spinlens::config
