// Times the storage of T, Q and U at nside 1024 (302 MB) in a directory, beside plain writes.
// Usage: storage_benchmark DIRECTORY

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <functional>

#include "checksums.hpp"
#include "hdf5/library.hpp"
#include "storage/atomic_file.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage {
namespace {

// Prints the best of five, by the clock and by the processor's time.
void time_it(std::string_view name, const std::function<void()>& action) {
  double wall = HUGE_VAL, processor = HUGE_VAL;
  for (int repeat = 0; repeat < 5; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    const std::clock_t ticks = std::clock();
    action();
    processor = std::min(processor, static_cast<double>(std::clock() - ticks) / CLOCKS_PER_SEC);
    wall = std::min(
        wall, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  fmt::print("{:<42}{:>8.3f}{:>8.3f}\n", name, wall, processor);
}

// HDF5's ordinary path, with the same chunks and no sync.
void write_through_hdf5(const std::filesystem::path& path, std::span<const double> values,
                        bool with_checksums) {
  using hdf5::Handle;
  const hdf5::Lock lock;
  const hsize_t size = values.size(), chunk = 65536;
  const Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
  const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
  hdf5::check(H5Pset_chunk(properties, 1, &chunk));
  if (with_checksums) hdf5::check(H5Pset_fletcher32(properties));
  const Handle dataset(H5Dcreate2(file, "data", H5T_NATIVE_DOUBLE,
                                  Handle(H5Screate_simple(1, &size, nullptr)), H5P_DEFAULT,
                                  properties, H5P_DEFAULT));
  hdf5::check(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
  std::filesystem::remove(path);
}

void run(const std::filesystem::path& directory) {
  const Healpix grid{1024};
  Realization realization;
  Array& maps = realization[Product::lensed_map];
  maps.shape = {3, pixel_count(grid)};
  maps.real.reset(3 * pixel_count(grid));
  for (std::size_t i = 0; i < maps.real.size(); ++i) maps.real[i] = std::sqrt(i);
  const auto bytes = std::as_bytes(std::span(maps.real));

  fmt::print("{:<42}{:>8}{:>8}\n", "seconds", "wall", "CPU");
  time_it("Fletcher32 alone", [&] { fletcher32(bytes); });
  time_it("H5Dwrite, no checksums, no sync",
          [&] { write_through_hdf5(directory / "plain", maps.real, false); });
  time_it("H5Dwrite with its Fletcher32, no sync",
          [&] { write_through_hdf5(directory / "plain", maps.real, true); });
  time_it("the bare bytes, synced", [&] {
    AtomicFile file(directory / "plain");
    file.write_at(0, bytes);
    file.commit();
  });
  for (const FileFormat format : {FileFormat::hdf5, FileFormat::fits}) {
    const std::string name = format == FileFormat::hdf5 ? "HDF5" : "FITS";
    const Location location(directory, 0, format);
    const Record record{0, "", Precision::float64, grid, [](const ProductSet&) { return "#"; }};
    time_it(name + " write, synced", [&] { write(location, record, realization); });
    time_it(name + " verify", [&] { inspect(location, Depth::checksums); });
    time_it(name + " read", [&] { read_product(location, Product::lensed_map); });
    time_it(name + " inspect, 1000 times", [&] {
      for (int i = 0; i < 1000; ++i) inspect(location);
    });
  }
}

}  // namespace
}  // namespace spinlens::storage

int main(int count, char** words) try {
  if (count != 2) throw std::invalid_argument("usage: storage_benchmark DIRECTORY");
  const auto directory = std::filesystem::path(words[1]) / "storage_benchmark.scratch";
  if (!std::filesystem::create_directory(directory)) {
    throw std::invalid_argument(directory.string() + " exists already");
  }
  spinlens::storage::run(directory);
  std::filesystem::remove_all(directory);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
