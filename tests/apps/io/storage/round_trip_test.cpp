#include <cstring>
#include <thread>
#include <vector>

#include "samples.hpp"

namespace spinlens::storage::samples {
using enum Product;

TEST_CASE("every product reads back, on every grid, in both formats and precisions") {
  const std::vector<Geometry> grids{Healpix{2, Ordering::nested}, Healpix{16}, Equiangular{5, 7},
                                    Car{1800, CarVariant::cc}, Car{900, {}, {{-40.5, 31.0 / 3}}}};
  for (const FileFormat format : kFormats) {
    for (const Precision precision : {Precision::float64, Precision::float32}) {
      for (const Geometry& grid : grids) {
        CAPTURE(format);
        CAPTURE(grid.pixel_count());
        const Scratch scratch;
        const Location location(scratch.path, 7, format);
        const Record record = sample_record(grid, precision);
        write(location, record, sample_realization(every_product(), grid));

        const Inspection found = inspect(location, Depth::checksums);
        CHECK(found.damage == "");
        CHECK(found.state == State::intact);
        CHECK(found.index == 7);
        CHECK(found.digest == record.digest);
        CHECK(found.products == every_product());
        CHECK(read_layout(location, tracer_alm).tracers == record.tracers);
        for (const Product product : every_product()) {
          CHECK(reads_as_sample(location, product, grid, 4, precision));
        }
        const std::vector<Card> header = read_grid(location, kappa_map).header();
        const std::vector<Card> expected = grid.header();
        CHECK(std::equal(header.begin(), header.end(), expected.begin(), expected.end(),
                         [](const Card& a, const Card& b) { return a.value == b.value; }));
        CHECK(read_config(location) ==
              record.config(format == FileFormat::hdf5 ? every_product() : ProductSet{lensed_map}));
      }
    }
  }
}

TEST_CASE("arrays of many chunks read back, take the estimated disk space, and pass as ours") {
  config::Config config;
  config.lmax = 300;
  config.lmax_buffer = 1;
  std::vector<config::Config> configs(3, config);
  configs[0].grid = {.type = config::GridType::healpix, .nside = 101};
  configs[1].grid = {.type = config::GridType::equiangular, .ntheta = 331, .nphi = 401};
  configs[2].grid = {.type = config::GridType::equiangular, .ntheta = 2, .nphi = 65537};
  configs[1].output.precision = Precision::float32;
  const ProductSet products{deflection_map, kappa_map, lensed_alm, phi_alm};
  for (config::Config& one : configs) {
    for (const FileFormat format : kFormats) {
      one.output.format = format;
      const Geometry grid = one.make_grid();
      const Scratch scratch;
      const Location location(scratch.path, 7, format);
      write(location, sample_record(grid, one.output.precision),
            sample_realization(products, grid, one.lmax));
      for (const Product product : products) {
        CHECK(reads_as_sample(location, product, grid, one.lmax, one.output.precision));
      }
      double bytes = 0;
      for (const auto& file : contents_of(scratch.path)) bytes += 1.0 * std::ssize(file.second);
      CHECK(estimate_disk(one, {.grid = grid}, products) / bytes ==
            doctest::Approx(1).epsilon(0.003));
      CHECK(remove(location).empty());
    }
  }
}

TEST_CASE("the libraries accept our checksums of zeros, of ones and of sums that wrap to zero") {
  const Healpix grid{64};
  for (const std::uint64_t bits :
       {0ULL, 0xffffffffULL, 0xffffffffffffULL, 0xffffULL, 0x00ff00ff00ff00ffULL, 1ULL}) {
    Realization realization = sample_realization({kappa_map}, grid);
    for (double& value : realization[kappa_map].real) std::memcpy(&value, &bits, sizeof value);
    for (const FileFormat format : kFormats) {
      const Scratch scratch;
      const Location location(scratch.path, 7, format);
      write(location, sample_record(grid), realization);
      const Array array = read_product(location, kappa_map);
      CHECK(std::ranges::equal(std::as_bytes(std::span(array.real)),
                               std::as_bytes(std::span(realization[kappa_map].real))));
    }
  }
}

TEST_CASE("a config of any length reads back") {
  for (const FileFormat format : kFormats) {
    for (const std::size_t length : {1, 2880, 65000, 65001, 1 << 20}) {
      const Scratch scratch;
      const Location location(scratch.path, 7, format);
      Record record = sample_record(Healpix{1});
      record.config = [&](const ProductSet&) { return std::string(length - 1, 'x') + ' '; };
      write(location, record, sample_realization({phi_cl}, record.grid));
      CHECK((read_config(location) == record.config({})));
    }
  }
}

TEST_CASE("adding products gives the bytes of writing them at once") {
  const Car grid{60};
  for (const FileFormat format : kFormats) {
    for (const Precision precision : {Precision::float64, Precision::float32}) {
      const Record record = sample_record(grid, precision);
      const Scratch at_once;
      const Scratch in_steps;
      write({at_once.path, 7, format}, record,
            sample_realization({lensed_map, unlensed_alm, kappa_map, phi_cl}, grid));
      const Location location(in_steps.path, 7, format);
      write(location, record, sample_realization({kappa_map, unlensed_alm}, grid));
      add(location, record, sample_realization({phi_cl}, grid));
      add(location, record, sample_realization({lensed_map, kappa_map}, grid));
      CHECK((contents_of(in_steps.path) == contents_of(at_once.path)));
    }
  }
}

TEST_CASE("a product that another writer adds meanwhile stays") {
  const Healpix grid{2};
  const Scratch scratch;
  const Location location(scratch.path, 7, FileFormat::hdf5);
  const Record record = sample_record(grid);
  write(location, record, sample_realization({lensed_map}, grid));
  bool is_overtaken = false;
  const auto overtake = [&] {
    if (!std::exchange(is_overtaken, true))
      add(location, record, sample_realization({phi_cl}, grid));
    return false;
  };
  add(location, record, sample_realization({kappa_map}, grid), {.cancelled = overtake});
  CHECK(inspect(location, Depth::checksums).products == ProductSet{lensed_map, kappa_map, phi_cl});
}

TEST_CASE("products are not added to another sky, but writing replaces it whole") {
  const Healpix grid{2};
  for (const FileFormat format : kFormats) {
    const Scratch scratch;
    const Location location(scratch.path, 7, format);
    Record record = sample_record(grid);
    write(location, record, sample_realization({lensed_map, phi_alm}, grid));
    const auto before = contents_of(scratch.path);
    record.digest = "another";
    CHECK_THROWS_AS(add(location, record, sample_realization({kappa_map}, grid)), DamagedFile);
    CHECK((contents_of(scratch.path) == before));

    write(location, record, sample_realization({lensed_map}, grid));
    const Inspection found = inspect(location);
    CHECK(found.state == State::intact);
    CHECK(found.digest == "another");
    CHECK(found.products == ProductSet{lensed_map});
  }
}

TEST_CASE("threads that write and read at once get the bytes that one alone gets") {
  const Healpix grid{128};
  const Realization realization = sample_realization({lensed_map, phi_alm}, grid);
  for (const FileFormat format : kFormats) {
    const Scratch alone;
    write({alone.path, 7, format}, sample_record(grid), realization);
    const std::array<Scratch, 2> directories;
    std::array<State, 4> states{};
    {
      std::vector<std::jthread> threads;
      for (std::size_t i = 0; i < states.size(); ++i) {
        threads.emplace_back([&, i] {
          const Location location(directories[i % 2].path, 7, format);
          write(location, sample_record(grid), realization);
          states[i] = inspect(location, Depth::checksums).state;
        });
      }
    }
    for (const State state : states) CHECK(state == State::intact);
    for (const Scratch& one : directories)
      CHECK((contents_of(one.path) == contents_of(alone.path)));
  }
}

// The files in format_1 were written by version 0.1.0, and must never be made again.
TEST_CASE("files of format version 1 still open") {
  const std::filesystem::path directory = SPINLENS_SOURCE_DIR "/tests/apps/io/storage/format_1";
  const ProductSet products{kappa_map, phi_alm, phi_cl};
  const std::array<Geometry, 2> grids{Healpix{1, Ordering::nested}, Car{2700, {}, {{-45, 90}}}};
  for (const FileFormat format : kFormats) {
    for (int index = 0; index < 2; ++index) {
      const Location location(directory, index, format);
      const Inspection found = inspect(location, Depth::checksums);
      REQUIRE(found.state == State::intact);
      CHECK(found.index == index);
      CHECK(found.version == "0.1.0");
      CHECK(found.digest == "0123456789abcdef0123456789abcdef");
      CHECK(found.products == (index == 0 ? products : ProductSet{kappa_map}));
      for (const Product product : found.products) {
        CHECK(reads_as_sample(location, product, grids[index], 4,
                              index == 0 ? Precision::float64 : Precision::float32));
      }
      CHECK(read_config(location).starts_with("# \xce\xbcK"));
    }
    CHECK(read_grid({directory, 0, format}, kappa_map).as<Healpix>()->ordering == Ordering::nested);
  }
}

}  // namespace spinlens::storage::samples
