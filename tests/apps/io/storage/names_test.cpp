#include "samples.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage::samples {
using enum Product;

TEST_CASE("names have five digits or more, and only those names are recognised") {
  CHECK(Location("out", 7, FileFormat::hdf5).file(phi_alm) == "out/sim_00007.h5");
  CHECK(Location("out", 123456, FileFormat::fits).file(phi_alm) == "out/sim_123456_phi_alm.fits");
  CHECK(parse_file_name("sim_123456.h5").value_or(FileName{}).index == 123456);
  CHECK(parse_file_name("sim_00007_lensed_cl.fits").value_or(FileName{}).key == lensed_cl);
  for (const char* name : {"sim_7.h5", "sim_000007.h5", "sim_-0007.h5", "sim_00007.h5.bak", "sim_",
                           "sim_00007_map.fits", "sim_99999999999999999999.h5"}) {
    CHECK_MESSAGE(!parse_file_name(name), name);
  }
}

TEST_CASE("a file is read under any name, which CFITSIO takes literally") {
  const Healpix grid{1};
  for (const FileFormat format : kFormats) {
    const Scratch scratch;
    const Location location(scratch.path, 7, format);
    write(location, sample_record(grid), sample_realization({lensed_map, phi_cl}, grid));
    CHECK(inspect(Location::of_file(location.file(phi_cl))).products.size() == 2);

    const std::filesystem::path renamed = scratch.path / "!my map[1]+2 (a).dat";
    std::filesystem::rename(location.file(lensed_map), renamed);
    CHECK(inspect(Location::of_file(renamed)).index == 7);
    CHECK(reads_as_sample(Location::of_file(renamed), lensed_map, grid, 4, Precision::float64));
    CHECK_THROWS_WITH_AS(read_product(Location::of_file(renamed), kappa_map),
                         doctest::Contains("holds no kappa_map, only lensed_map"),
                         std::invalid_argument);
    CHECK_THROWS_AS(Location::of_file(scratch.path / "absent"), std::invalid_argument);
    CHECK_THROWS_AS(Location::of_file(scratch.path), std::invalid_argument);
  }
}

TEST_CASE("only the parts that spinlens wrote are sought, and any product's file brings them") {
  const Healpix grid{1};
  const Scratch scratch;
  const Instrument instrument;
  Record record = sample_record(grid);
  record.observations = {{"split0", "", 0, &instrument}, {"split1", "", 1, &instrument}};
  const Realization whole = sample_realization({phi_cl}, grid);
  const Realization part = sample_realization({noise_map}, grid);
  const Location location(scratch.path, 7, FileFormat::fits);
  write(location, record, {whole, {noise_map}, [&](const ProductKey&) -> const Array& {
                             return part.at(noise_map);
                           }});

  const std::filesystem::path first = location.file({noise_map, "split0"});
  std::filesystem::copy(first, location.file({noise_map, "mean"}));
  write_atomically(location.file({noise_map, "notes"}), "my notes");
  write_atomically(location.file({noise_map, "cut"}), bytes_of(first).substr(0, 100));
  std::vector<std::string> parts = Location::of_file(location.file(phi_cl)).parts();
  std::ranges::sort(parts);
  CHECK(parts == std::vector<std::string>{"split0", "split1"});
  CHECK(!Location::of_file(location.file({noise_map, "mean"})).index());
}

TEST_CASE("a temporary file names its owner, and goes when it is abandoned") {
  const Scratch scratch;
  {
    const AtomicFile file(scratch.path / "sim_00007.h5");
    const auto contents = contents_of(scratch.path);
    REQUIRE(contents.size() == 1);
    const Owner owner = temporary_owner(contents.begin()->first).value_or(Owner{});
    CHECK(owner.host == this_host());
    CHECK(owner.process == getpid());
    CHECK(!parse_file_name(contents.begin()->first));
  }
  CHECK(contents_of(scratch.path).empty());
  for (const char* name : {".tmp", ".notes.tmp", ".a.1.2.tmp", "a.host.1.2.tmp", ".a.host.0.2.tmp",
                           ".a.host.x.2.tmp", ".a.host.-1.2.tmp"}) {
    CHECK_MESSAGE(!temporary_owner(name), name);
  }
}

TEST_CASE("a temporary name is not used again, so a writer that was given up renames nothing") {
  const Scratch scratch;
  AtomicFile given_up(scratch.path / "file");
  std::filesystem::remove(given_up.temporary());
  const AtomicFile successor(scratch.path / "file");
  CHECK_THROWS_AS(given_up.commit(), std::system_error);
  CHECK(std::filesystem::exists(successor.temporary()));
}

TEST_CASE("writing through a symbolic link keeps the link") {
  const Scratch scratch;
  write_atomically(scratch.path / "target", "old");
  std::filesystem::create_symlink("target", scratch.path / "link");
  write_atomically(scratch.path / "link", "new");
  CHECK(std::filesystem::is_symlink(scratch.path / "link"));
  CHECK(bytes_of(scratch.path / "target") == "new");
}

}  // namespace spinlens::storage::samples
