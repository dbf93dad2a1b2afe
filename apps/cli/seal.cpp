#include "seal.hpp"

#include <fmt/format.h>

#include <boost/crc.hpp>
#include <boost/endian/buffers.hpp>
#include <cstdint>
#include <fstream>
#include <iterator>

#include "config/identity.hpp"

namespace spinlens::cli {
namespace {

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

}  // namespace

std::string sealed(std::string_view content) {
  return std::string(content).insert(content.size() - bytes_after_seal(content), seal_of(content));
}

bool is_sealed(const std::filesystem::path& path) {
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

}  // namespace spinlens::cli
