#include "output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <boost/crc.hpp>
#include <boost/endian/buffers.hpp>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <stdexcept>
#include <string>
#include <system_error>

#include "campaign/manifest.hpp"
#include "command.hpp"
#include "storage/atomic_file.hpp"
#include "storage/names.hpp"

namespace spinlens::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kSealName = "spinlens checksum";
/// The chunk IEND, which must stay the last.
constexpr std::size_t kPngEndSize = 12;

bool is_png(std::string_view content) { return content.starts_with("\x89PNG"); }

std::string big_endian(std::size_t value) {
  const boost::endian::big_uint32_buf_t bytes(static_cast<std::uint32_t>(value));
  return {bytes.data(), bytes.data() + sizeof bytes};
}

/// Its size depends on the format alone. HDF5 ignores what follows the end that its header gives.
std::string seal_of(std::string_view content) {
  const std::string checksum = config::digest({{"content", std::string(content)}});
  if (!is_png(content)) return fmt::format("<!-- {} {} -->\n", kSealName, checksum);
  const std::string chunk = fmt::format("tEXt{}{}{}", kSealName, '\0', checksum);
  boost::crc_32_type crc;
  crc.process_bytes(chunk.data(), chunk.size());
  return big_endian(chunk.size() - 4) + chunk + big_endian(crc.checksum());
}

std::size_t bytes_after_seal(std::string_view content) { return is_png(content) ? kPngEndSize : 0; }

/// HTML, SVG, PNG or HDF5, with a checksum where the readers of that format pass over it. That
/// proves that spinlens wrote all of the file.
std::string sealed(std::string_view content) {
  return std::string(content).insert(content.size() - bytes_after_seal(content), seal_of(content));
}

/// Whether the file is, byte for byte, something that `sealed` returned. False if it is unreadable.
bool is_sealed(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  // The end tells most other files apart, however large they are.
  std::string end(80, '\0');
  file.seekg(-std::ssize(end), std::ios::end).read(end.data(), std::ssize(end));
  if (!file.seekg(0) || end.find(kSealName) == std::string::npos) return false;

  const std::string whole(std::istreambuf_iterator<char>(file), {});
  const std::size_t size = seal_of(whole.substr(0, 4)).size();
  if (whole.size() < size + 2 * kPngEndSize) return false;
  return whole ==
         sealed(std::string(whole).erase(whole.size() - bytes_after_seal(whole) - size, size));
}

bool writes_to(int descriptor, const fs::path& path) {
  struct stat named {};
  struct stat held {};
  return stat(path.c_str(), &named) == 0 && fstat(descriptor, &held) == 0 &&
         named.st_dev == held.st_dev && named.st_ino == held.st_ino &&
         (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY;
}

std::optional<int> descriptor_for(const fs::path& path) {
  if (is_standard_output(path)) return STDOUT_FILENO;
  std::error_code unknown;
  for (const auto& entry : fs::directory_iterator("/dev/fd", unknown)) {
    const auto descriptor =
        static_cast<int>(std::strtol(entry.path().filename().c_str(), nullptr, 10));
    if (writes_to(descriptor, path)) return descriptor;
  }
  return std::nullopt;
}

/// Returns an errno, or 0.
int write_all(int descriptor, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(descriptor, content.data(), content.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) content.remove_prefix(written);
  }
  return 0;
}

/// The old file is moved only once the new one is on disk.
void replace_file(const fs::path& path, std::string_view content) {
  storage::AtomicFile file(path);
  file.write_at(0, std::as_bytes(std::span(content)));
  file.sync();
  if (fs::is_regular_file(path) && !fs::is_empty(path) && !is_sealed(path)) {
    Invocation::warn(fmt::format("{} may hold data that spinlens did not write, so it is now {}",
                                 path.string(), storage::set_aside(path).string()));
  }
  file.commit();
}

}  // namespace

void check_output_file(const fs::path& path, std::string_view option,
                       const std::vector<fs::path>& inputs) {
  const auto refuse = [&](std::string_view cause) {
    throw std::invalid_argument(fmt::format("--{} '{}': {}.", option, path.string(), cause));
  };
  if (!path.has_filename() || fs::is_directory(path)) refuse("that is not the name of a file");
  if (!fs::is_directory(fs::absolute(path).parent_path())) refuse("its folder does not exist");
  for (const fs::path& name : {path.filename(), storage::follow_link(path).filename()}) {
    if (storage::parse_file_name(name.string()) || name == campaign::kManifestName) {
      refuse("that name belongs to a campaign's own files");
    }
  }
  for (const fs::path& input : inputs) {
    if (std::error_code absent; fs::is_regular_file(path) && fs::equivalent(path, input, absent)) {
      refuse(fmt::format("that would replace {} itself. Name another file", input.string()));
    }
  }
  if (storage::format_of(path))
    refuse("that would replace an HDF5 or FITS file. Name another file");
}

bool is_same_output(const fs::path& a, const fs::path& b) {
  const auto real = [](const fs::path& name) {
    std::error_code unknown;  // A pipe has no such path.
    const fs::path found = fs::weakly_canonical(fs::absolute(name, unknown), unknown);
    return unknown ? name : found;
  };
  return real(a) == real(b);
}

bool is_standard_output(const fs::path& path) { return writes_to(STDOUT_FILENO, path); }

void write_output_file(const fs::path& path, std::string_view unsealed) {
  const std::string content = sealed(unsealed);
  int error = 0;
  if (const std::optional<int> inherited = descriptor_for(path)) {
    std::fflush(stdout);
    error = write_all(*inherited, content);
  } else if (fs::is_other(path)) {
    const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC);
    error = descriptor < 0 ? errno : write_all(descriptor, content);
    close(descriptor);
  } else {
    replace_file(storage::follow_link(path), content);
  }
  if (error != 0) {
    throw std::system_error(error, std::generic_category(), "cannot write " + path.string());
  }
}

}  // namespace spinlens::cli
