#include <fmt/format.h>
#include <sys/resource.h>

#include <system_error>

#include "samples.hpp"

namespace spinlens::storage::samples {
namespace {
using enum Product;

void replace_bytes(const std::filesystem::path& file, std::string_view bytes) {
  std::ofstream(file, std::ios::binary) << bytes;
}

void flip_bit(const std::filesystem::path& file, std::int64_t bit) {
  std::fstream stream(file, std::ios::binary | std::ios::in | std::ios::out);
  const int byte = stream.seekg(bit / 8).get();
  stream.seekp(bit / 8).put(static_cast<char>(byte ^ (1 << bit % 8)));
}

// Flips every step-th bit of each file in turn. Even a look at the structure alone must never take
// a flip for another digest, which would block the campaign.
void sweep_flips(FileFormat format, const Geometry& grid, std::int64_t step) {
  const Scratch scratch;
  const Location location(scratch.path, 7, format);
  const Record record = sample_record(grid);
  write(location, record, sample_realization({lensed_map, phi_alm, phi_cl}, grid));
  std::int64_t flips = 0, unreported = 0;
  for (const auto& [name, bytes] : contents_of(scratch.path)) {
    const std::filesystem::path file = scratch.path / name;
    for (std::int64_t bit = 0; bit < 8 * std::ssize(bytes); bit += step, ++flips) {
      flip_bit(file, bit);
      const Inspection shallow = inspect(location);
      CHECK((shallow.state == State::damaged || shallow.digest == record.digest));
      if (inspect(location, Depth::checksums).state != State::damaged) ++unreported;
      flip_bit(file, bit);
    }
  }
  CHECK(inspect(location, Depth::checksums).state == State::intact);
  CHECK(unreported == 0);
  if (step == 1)
    MESSAGE(fmt::format("{}: {} flips, {} unreported", location.name(), flips, unreported));
}

class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  FileSizeLimit(const FileSizeLimit&) = delete;
  FileSizeLimit& operator=(const FileSizeLimit&) = delete;
  ~FileSizeLimit() { setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

}  // namespace

TEST_CASE("a flipped bit is found, in data or metadata") {
  sweep_flips(FileFormat::hdf5, Car{2700}, 331);
  sweep_flips(FileFormat::fits, Healpix{1}, 1009);
}

TEST_CASE("every single flipped bit is found" * doctest::skip()) {
  sweep_flips(FileFormat::hdf5, Car{2700}, 1);
  sweep_flips(FileFormat::fits, Healpix{1}, 1);
}

TEST_CASE("damaged data are neither read nor copied") {
  const Healpix grid{16};
  for (const FileFormat format : kFormats) {
    const Scratch scratch;
    const Location location(scratch.path, 7, format);
    write(location, sample_record(grid), sample_realization({lensed_map}, grid));
    flip_bit(location.file(lensed_map), 8 * 40000L);
    const auto before = contents_of(scratch.path);
    CHECK(inspect(location).state == State::intact);
    CHECK(inspect(location, Depth::checksums).damage.find("checksum") != std::string::npos);
    CHECK_THROWS_AS(read_product(location, lensed_map), DamagedFile);
    const Realization more = sample_realization({phi_cl}, grid);
    if (format == FileFormat::hdf5) {
      CHECK_THROWS_AS(add(location, sample_record(grid), more), DamagedFile);
      CHECK((contents_of(scratch.path) == before));
    }
    write(location, sample_record(grid), more);
    CHECK(inspect(location, Depth::checksums).products == ProductSet{phi_cl});
  }
}

TEST_CASE("a truncated file is found without reading its data") {
  const Healpix grid{4};
  for (const FileFormat format : kFormats) {
    const Scratch scratch;
    const Location location(scratch.path, 7, format);
    write(location, sample_record(grid), sample_realization({unlensed_alm}, grid, 20));
    const std::string bytes = bytes_of(location.file(unlensed_alm));
    std::vector<std::size_t> sizes{bytes.size() - 1};
    // The step divides a FITS record, so some cuts fall between HDUs.
    for (std::size_t size = 0; size < bytes.size(); size += 360) sizes.push_back(size);
    for (const std::size_t size : sizes) {
      CAPTURE(size);
      replace_bytes(location.file(unlensed_alm), std::string_view(bytes).substr(0, size));
      const Inspection found = inspect(location);
      CHECK(found.state == State::damaged);
      CHECK(found.damage.find(size == 0 ? "is empty" : "truncated") != std::string::npos);
    }
  }
}

TEST_CASE("a file that is not what its name says is damaged") {
  const Healpix grid{1};
  for (const FileFormat format : kFormats) {
    const Scratch scratch;
    const Location location(scratch.path, 7, format);
    const Location other(scratch.path, 8, format);
    CHECK(inspect(location).state == State::missing);
    write(location, sample_record(grid), sample_realization({lensed_map}, grid));
    std::filesystem::copy(location.file(lensed_map), other.file(lensed_map));
    CHECK(inspect(other).damage.ends_with("holds realization 7"));
    replace_bytes(other.file(lensed_map), "lmax: 64\n");
    CHECK(inspect(other).damage.find("is not a") != std::string::npos);
  }
}

TEST_CASE("FITS files of one realization must have one digest, and their own products") {
  const Healpix grid{1};
  const Scratch ours;
  const Scratch theirs;
  const Location location(ours.path, 7, FileFormat::fits);
  const Location other(theirs.path, 7, FileFormat::fits);
  Record record = sample_record(grid);
  write(location, record, sample_realization({lensed_map}, grid));
  record.digest = "another";
  write(other, record, sample_realization({phi_alm}, grid));

  std::filesystem::copy(other.file(phi_alm), location.file(phi_alm));
  CHECK(inspect(location).damage.find("another config digest") != std::string::npos);
  std::filesystem::rename(other.file(phi_alm), other.file(curl_alm));
  CHECK(inspect(other).damage.ends_with("holds phi_alm"));
}

TEST_CASE("a write that fails at any point leaves what was there, and the next one works") {
  const Car grid{900};
  const Realization realization = sample_realization({lensed_map, phi_alm}, grid);
  for (const FileFormat format : kFormats) {
    const Scratch scratch;
    const Location location(scratch.path, 7, format);
    Record record = sample_record(grid);
    write(location, record, realization);
    const auto before = contents_of(scratch.path);
    const std::size_t size = std::filesystem::file_size(location.file(lensed_map));
    record.digest.back() = '!';
    for (std::size_t lacking = 1; lacking <= size; lacking += 499) {
      std::error_code cause;
      try {
        const FileSizeLimit limit(size - lacking);
        write(location, record, realization);
      } catch (const std::system_error& error) {
        cause = error.code();
      }
      CHECK(cause == std::errc::file_too_large);
      CHECK((contents_of(scratch.path) == before));
    }
    CHECK_THROWS_AS(write(location, record, realization, {.cancelled = [] { return true; }}),
                    Cancelled);
    CHECK((contents_of(scratch.path) == before));
    write(location, record, realization);
    CHECK(inspect(location, Depth::checksums).digest == record.digest);
  }
}

}  // namespace spinlens::storage::samples

// HDF5 1.10 loses a few hundred bytes on each object header that fails its checksum.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" const char* __lsan_default_suppressions() { return "leak:libhdf5"; }
