#include "formats/file.hpp"

#include <fmt/format.h>
#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <system_error>

#include "formats/error.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

constexpr std::string_view kGzipSignature = "\x1f\x8b";

void refuse_directory(const std::filesystem::path& path) {
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored)) {
    throw Error(path.string(), "this is a directory, not a file");
  }
}

[[noreturn]] void refuse_unreadable(const std::filesystem::path& path) {
  throw Error(path.string(), "cannot be read: " + std::generic_category().message(errno));
}

// zlib passes on unchanged what is not packed.
auto open_unpacked(const std::filesystem::path& path) {
  refuse_directory(path);
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rbe"), gzclose);
  if (!file) refuse_unreadable(path);
  return file;
}

// The byte-order mark says which byte comes first.
std::string from_utf16(std::string bytes, const std::string& name) {
  std::string text(2 * bytes.size(), '\0');
  char *in = bytes.data(), *out = text.data();
  std::size_t unread = bytes.size(), room = text.size();
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw std::system_error(errno, std::generic_category(), "cannot read UTF-16 in " + name);
  }
  iconv(converter, &in, &unread, &out, &room);
  iconv_close(converter);
  text.resize(text.size() - room);
  if (unread == 0) return text;
  throw Error(fmt::format("{}:{}", name, std::ranges::count(text, '\n') + 1),
              "the file starts as UTF-16, but is cut off or damaged here. Save it again, as UTF-8");
}

}  // namespace

std::ifstream open_file(const std::filesystem::path& path) {
  refuse_directory(path);
  std::ifstream file(path, std::ios::binary);
  if (!file) refuse_unreadable(path);
  return file;
}

bool file_starts_with(const std::filesystem::path& path, std::string_view signature) {
  std::string start(signature.size(), '\0');
  open_file(path).read(start.data(), std::ssize(start));
  return start == signature;
}

bool is_gzipped(const std::filesystem::path& path) {
  return file_starts_with(path, kGzipSignature);
}

std::string read_file(const std::filesystem::path& path, std::size_t limit, std::size_t expected) {
  const auto file = open_unpacked(path);
  const auto hold_limit = [&](std::size_t size) {
    if (size <= limit) return;
    throw Error(path.string(),
                fmt::format("the file is larger than the limit of {} MiB", limit >> 20));
  };
  std::string bytes;
  std::error_code has_no_size;
  if (const auto size = std::filesystem::file_size(path, has_no_size); !has_no_size) {
    hold_limit(size);
    bytes.reserve(std::max<std::size_t>(size, expected));
  }
  std::array<char, 1 << 16> block{};
  int status = Z_OK;
  // From zlib 1.3.2 on, each read forgets that the one before it met a truncation.
  while (status == Z_OK) {
    const int got = gzread(file.get(), block.data(), block.size());
    gzerror(file.get(), &status);
    if (got <= 0) break;
    bytes.append(block.data(), got);
    hold_limit(bytes.size());
  }
  if (status == Z_MEM_ERROR) throw std::bad_alloc();
  if (status == Z_ERRNO) throw Error(path.string(), "reading failed part of the way through");
  if (status != Z_OK) throw Error(path.string(), "the gzipped file is truncated or damaged");
  return bytes;
}

std::string read_start(const std::filesystem::path& path, unsigned count) {
  std::string bytes(count, '\0');
  const int got = gzread(open_unpacked(path).get(), bytes.data(), count);
  if (got < 0) throw Error(path.string(), "the gzipped file is truncated or damaged");
  bytes.resize(got);
  return bytes;
}

std::string decode_text(std::string_view bytes, const std::string& name) {
  if (bytes.starts_with(kGzipSignature))
    throw Error(name, "the file is compressed. Run gunzip on it");
  std::string converted;
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) {
    converted = from_utf16(std::string(bytes), name);
    bytes = converted;
  }
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  while (bytes.starts_with(kByteOrderMark)) bytes.remove_prefix(kByteOrderMark.size());
  if (bytes.ends_with('\x1a')) bytes.remove_suffix(1);

  std::string text(bytes);
  replace_all(text, "\r\n", "\n");
  std::ranges::replace(text, '\r', '\n');
  const auto binary = std::ranges::find_if(text, [](unsigned char c) { return c < '\t'; });
  if (binary == text.end()) return text;
  throw Error(fmt::format("{}:{}", name, std::count(text.begin(), binary, '\n') + 1),
              "this is binary data, not text");
}

}  // namespace spinlens::config
