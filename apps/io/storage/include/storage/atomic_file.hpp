#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>

#include "storage/gathered_writes.hpp"

namespace spinlens::storage {

/// A file that appears under its name only when it is complete and on disk. Until then it is
/// ".<name>.<host>.<process>.<serial>.tmp" in the same directory, which must exist.
/// It takes the permissions of a file that it replaces.
/// Failures, such as a full disk or a limit on file size, throw std::system_error.
class AtomicFile {
 public:
  explicit AtomicFile(std::filesystem::path path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  /// Removes the temporary file.
  ~AtomicFile();

  void write_at(std::int64_t offset, std::span<const std::byte> bytes);
  /// Reads back what was written. Bytes past the end are zero.
  void read_at(std::int64_t offset, std::span<std::byte> bytes);
  void resize(std::int64_t size);

  /// Puts the content on disk, and ends writing.
  void sync();
  /// Syncs the file, renames it over any that has its name, and syncs the directory.
  void commit();
  /// Where the file lies until then.
  [[nodiscard]] const std::filesystem::path& temporary() const { return temporary_; }

 private:
  void check_size_limit(std::int64_t size) const;
  void flush();

  [[noreturn]] void fail(int error) const;

  std::filesystem::path path_;
  std::filesystem::path temporary_;
  int descriptor_ = -1;
  GatheredWrites writes_;
  /// The end of what the system has been asked to start writing to disk.
  std::int64_t flushed_ = 0;
};

/// The file that a symbolic link leads to. Any other path stays as it is.
std::filesystem::path follow_link(const std::filesystem::path& path);

/// Replaces a file's content through an AtomicFile. A symbolic link to it stays.
void write_atomically(const std::filesystem::path& path, std::string_view content);

/// Renames a file to the first of NAME.kept, NAME.kept2 and so on that is free, and returns that.
/// Processes that race never get the same name. Throws std::system_error.
std::filesystem::path set_aside(const std::filesystem::path& path);

/// The same for a file that must not be absent at any moment: the new name gets a copy.
std::filesystem::path copy_aside(const std::filesystem::path& path, std::string_view content);

/// Who made a temporary file.
struct Owner {
  std::string host;
  std::int64_t process = 0;
  /// The name that the file was to get.
  std::string name;
};

/// The host's name and its namespace of process numbers. Where an Owner has this host, its
/// process can be looked for here; a container that borrows the name counts as another host.
const std::string& this_host();

/// Absent unless the name, without a directory, is that of an AtomicFile's temporary file.
std::optional<Owner> temporary_owner(std::string_view file_name);

/// Differs after a file has been written to or replaced, even if its content is then restored.
using FileVersion =
    std::tuple<std::uint64_t, std::uint64_t, std::int64_t, std::filesystem::file_time_type>;
FileVersion file_version(const std::filesystem::path& path);

}  // namespace spinlens::storage
