// Opening an HDF5 file, and telling why it does not open.

#include <fmt/format.h>

#include <array>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "hdf5/reader.hpp"
#include "raw_file.hpp"

#if H5_VERSION_GE(1, 11, 0) && !H5_VERSION_GE(1, 12, 1)
#error "HDF5 1.12.0 cannot turn file locking off. Use 1.10.7, 1.12.1 or a later release."
#endif

namespace spinlens::storage::hdf5 {
namespace {

// What a superblock of version 3 says. Its checksum is left to HDF5.
struct Superblock {
  bool is_open_for_writing = false;
  std::uint64_t file_size = 0;
};

Superblock read_superblock(const RawFile& file) {
  if (file.format() != FileFormat::hdf5) throw_damaged(file.path(), "is not an HDF5 file");
  constexpr std::size_t kVersionAt = 8, kAddressSizeAt = 9, kFlagsAt = 11, kEndAt = 28;
  std::array<std::byte, kEndAt + sizeof(std::uint64_t)> bytes{};
  file.read_at(0, bytes);
  if (bytes[kVersionAt] != std::byte{3} || bytes[kAddressSizeAt] != std::byte{8}) return {};
  Superblock block{.is_open_for_writing = (bytes[kFlagsAt] & std::byte{1}) != std::byte{0}};
  std::memcpy(&block.file_size, &bytes[kEndAt], sizeof block.file_size);
  return block;
}

[[noreturn]] void throw_in_use(const std::filesystem::path& path) {
  throw std::invalid_argument(fmt::format(
      "{}: is open for writing in another program, such as h5py with mode 'a', and was left as it "
      "is. Close it there. If that program was killed, 'h5clear -s' on the file removes its mark.",
      path.string()));
}

}  // namespace

Handle open_file(const std::filesystem::path& path) {
  const RawFile bytes(path);
  const Superblock block = read_superblock(bytes);
  const Lock lock;
  try {
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
    // Some cluster file systems refuse locks.
    check(H5Pset_file_locking(access, false, true));
    // Each chunk is read once, so a cache would only hold memory.
    check(H5Pset_cache(access, 0, 0, 0, 1));
    Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
    if (block.is_open_for_writing) throw_in_use(path);
    return file;
  } catch (const Error& error) {
    const bool fails_checksum = std::strstr(error.what(), "checksum") != nullptr;
    if (block.is_open_for_writing && !fails_checksum) throw_in_use(path);
    // HDF5's own words for a truncated file help nobody.
    if (!fails_checksum && std::cmp_less(bytes.size(), block.file_size)) {
      throw_damaged(
          path, fmt::format("is truncated: it has {} bytes of {}", bytes.size(), block.file_size));
    }
    throw_unreadable(path, "its root", error);
  }
}

bool has_bytes_past_its_end(const std::filesystem::path& path) {
  const RawFile bytes(path);
  const std::uint64_t end = read_superblock(bytes).file_size;
  return end > 0 && std::cmp_greater(bytes.size(), end);
}

void throw_unreadable(const std::filesystem::path& path, std::string_view part,
                      const Error& error) {
  const std::string cause = fmt::format("{} cannot be read: {}", part, error.what());
  if (error.blames_file()) throw_damaged(path, cause);
  throw std::invalid_argument(
      fmt::format("{}: {}. The file may be sound, and was left as it is.", path.string(), cause));
}

}  // namespace spinlens::storage::hdf5
