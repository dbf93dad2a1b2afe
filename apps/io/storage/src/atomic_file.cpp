#include "storage/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <regex>
#include <system_error>
#include <utility>
#include <vector>

namespace spinlens::storage {
namespace {

std::filesystem::path temporary_path(const std::filesystem::path& path) {
  // With the longest host, this keeps the name within the 255 bytes of most file systems.
  constexpr std::size_t kLongestName = 120;
  // A name must not come round again: a writer learns that it was given up by losing its file.
  const auto serial = std::chrono::steady_clock::now().time_since_epoch().count();
  return path.parent_path() / fmt::format(".{}.{}.{}.{}.tmp",
                                          path.filename().string().substr(0, kLongestName),
                                          this_host(), getpid(), serial);
}

// Returns an errno, or 0.
int sync_directory_of(const std::filesystem::path& path) {
  const std::filesystem::path directory = path.has_parent_path() ? path.parent_path() : ".";
  const int descriptor = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return errno == EACCES ? 0 : errno;
  // Some network file systems have no sync for a directory, since their renames are synchronous.
  const int error = fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP ? 0 : errno;
  close(descriptor);
  return error;
}

// The mode, the group, and the extended attributes, among which are access control lists. A file
// system may lack any of them, which is no reason to lose the content.
void inherit_permissions(const std::filesystem::path& old, int descriptor) {
  struct stat status {};
  if (stat(old.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return;
#ifdef __linux__
  std::vector<char> names(std::max<ssize_t>(listxattr(old.c_str(), nullptr, 0), 0));
  const ssize_t length = names.empty() ? 0 : listxattr(old.c_str(), names.data(), names.size());
  for (ssize_t at = 0; at < length; at += std::ssize(std::string_view(&names[at])) + 1) {
    const std::string_view name = &names[at];
    // The others belong to the file system, and may say where the old file's blocks lie.
    if (!name.starts_with("user.") && name != "system.posix_acl_access") continue;
    std::vector<char> value(1 << 16);
    const ssize_t size = getxattr(old.c_str(), &names[at], value.data(), value.size());
    if (size >= 0) fsetxattr(descriptor, &names[at], value.data(), size, 0);
  }
#endif
  [[maybe_unused]] const int may_fail = fchown(descriptor, -1, status.st_gid);
  fchmod(descriptor, status.st_mode & ACCESSPERMS);
}

// Takes the first free name by making an empty file, which fill(name) then replaces. Unlike a hard
// link or an exclusive rename, that works on every file system.
template <class Fill>
std::filesystem::path fill_kept_name(const std::filesystem::path& path, bool is_directory,
                                     const Fill& fill) {
  for (int n = 1;; ++n) {
    const std::string name = path.string() + ".kept" + (n > 1 ? std::to_string(n) : "");
    const int made = is_directory
                         ? mkdir(name.c_str(), 0777)
                         : open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (made < 0 && errno == EEXIST) continue;
    if (made < 0) throw std::system_error(errno, std::generic_category(), "cannot write " + name);
    if (!is_directory) close(made);
    try {
      fill(name);
    } catch (const std::system_error&) {
      std::remove(name.c_str());
      throw;
    }
    return name;
  }
}

}  // namespace

AtomicFile::AtomicFile(std::filesystem::path path) : path_(std::move(path)) {
  // Another thread may have read the same time, and a dead process may have had our number.
  while (descriptor_ < 0) {
    temporary_ = temporary_path(path_);
    descriptor_ = open(temporary_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST && errno != EINTR) fail(errno);
  }
  inherit_permissions(path_, descriptor_);
}

AtomicFile::~AtomicFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void AtomicFile::write_at(std::int64_t offset, std::span<const std::byte> bytes) {
  const std::int64_t last = offset + std::ssize(bytes);
  check_size_limit(last);
  if (const int error = writes_.write_at(descriptor_, offset, bytes)) fail(error);
#ifdef SYNC_FILE_RANGE_WRITE
  // The disk works while we go on, which leaves less to wait for in commit(). That reports errors.
  constexpr std::int64_t kBatch = std::int64_t{8} << 20;
  if (const std::int64_t end = last - last % kBatch; end > flushed_) {
    sync_file_range(descriptor_, flushed_, end - flushed_, SYNC_FILE_RANGE_WRITE);
    flushed_ = end;
  }
#endif
}

void AtomicFile::read_at(std::int64_t offset, std::span<std::byte> bytes) {
  flush();
  while (!bytes.empty()) {
    const ssize_t got = pread(descriptor_, bytes.data(), bytes.size(), offset);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) fail(errno);
    if (got == 0) break;
    offset += got;
    bytes = bytes.subspan(got);
  }
  std::fill(bytes.begin(), bytes.end(), std::byte{0});
}

void AtomicFile::resize(std::int64_t size) {
  check_size_limit(size);
  flush();
  if (ftruncate(descriptor_, size) != 0) fail(errno);
}

void AtomicFile::commit() {
  sync();
  if (std::rename(temporary_.c_str(), path_.c_str()) != 0) fail(errno);
  temporary_.clear();
  if (const int error = sync_directory_of(path_)) fail(error);
}

// Passing the limit raises SIGXFSZ, which kills a process that has not set it aside.
void AtomicFile::check_size_limit(std::int64_t size) const {
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && static_cast<rlim_t>(size) > limit.rlim_cur) {
    throw std::system_error(EFBIG, std::generic_category(),
                            fmt::format("cannot write {} within the file-size limit of {} bytes",
                                        path_.string(), limit.rlim_cur));
  }
}

void AtomicFile::flush() {
  if (const int error = writes_.flush(descriptor_)) fail(error);
}

void AtomicFile::sync() {
  if (descriptor_ < 0) return;
  flush();
  if (fsync(descriptor_) != 0) fail(errno);
#ifdef POSIX_FADV_DONTNEED
  // A campaign would otherwise fill the page cache with maps that it never reads again.
  constexpr std::int64_t kLargeFile = std::int64_t{64} << 20;
  if (flushed_ >= kLargeFile) posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
#endif
  if (close(std::exchange(descriptor_, -1)) != 0) fail(errno);
}

void AtomicFile::fail(int error) const {
  throw std::system_error(error, std::generic_category(), "cannot write " + path_.string());
}

std::filesystem::path follow_link(const std::filesystem::path& path) {
  std::error_code dangling;
  if (!std::filesystem::is_symlink(path, dangling)) return path;
  const std::filesystem::path target = std::filesystem::canonical(path, dangling);
  return dangling ? path : target;
}

std::filesystem::path set_aside(const std::filesystem::path& path) {
  return fill_kept_name(path, std::filesystem::is_directory(std::filesystem::symlink_status(path)),
                        [&](const std::string& name) { std::filesystem::rename(path, name); });
}

std::filesystem::path copy_aside(const std::filesystem::path& path, std::string_view content) {
  return fill_kept_name(path, false,
                        [&](const std::string& name) { write_atomically(name, content); });
}

void write_atomically(const std::filesystem::path& path, std::string_view content) {
  AtomicFile file(follow_link(path));
  file.write_at(0, std::as_bytes(std::span(content)));
  file.commit();
}

const std::string& this_host() {
  static const std::string host = [] {
    std::array<char, 65> buffer{};
    gethostname(buffer.data(), buffer.size() - 1);
    std::string name = buffer.data();
    std::replace_if(
        name.begin(), name.end(), [](unsigned char c) { return std::isalnum(c) == 0; }, '-');
    struct stat processes {};
    return fmt::format("{}_{:x}", name,
                       stat("/proc/self/ns/pid", &processes) == 0 ? processes.st_ino : 0);
  }();
  return host;
}

std::optional<Owner> temporary_owner(std::string_view file_name) {
  static const std::regex form(R"(\.(.+)\.([^.]+)\.([1-9]\d{0,8})\.\d{1,19}\.tmp)");
  std::match_results<std::string_view::const_iterator> parts;
  if (!std::regex_match(file_name.begin(), file_name.end(), parts, form)) return std::nullopt;
  return Owner{parts[2], std::stoll(parts[3]), parts[1]};
}

FileVersion file_version(const std::filesystem::path& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) return {};
  std::error_code absent;
  return {status.st_dev, status.st_ino, status.st_size,
          std::filesystem::last_write_time(path, absent)};
}

}  // namespace spinlens::storage
