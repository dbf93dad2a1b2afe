#include "inputs/given_fields.hpp"

#include <fmt/format.h>

#include <numbers>

#include "apps/io/storage/samples.hpp"
#include "config/load.hpp"

namespace spinlens::inputs {
namespace {

using namespace storage::samples;
using storage::FileFormat;
using storage::Location;

GivenFields given_by(const Scratch& scratch, std::string_view keys) {
  const std::string yaml = fmt::format("lmax: 4\nlmax_buffer: 2\n{}\n", keys);
  return GivenFields(config::load_text({yaml, "test.yaml", scratch.path}).base, Settings());
}

void store(const Scratch& scratch, std::int64_t index, FileFormat format,
           const Realization& realization, const Geometry& grid = Healpix{}) {
  storage::Record record = sample_record(grid);
  record.index = index;
  storage::write({scratch.path, index, format}, record, realization);
}

}  // namespace

TEST_CASE("without inputs, every field is left to the draw") {
  const Scratch scratch;
  GivenFields given = given_by(scratch, "");
  given.check();
  const Sky sky = given.load(0);
  CHECK((sky.cmb.t.empty() && sky.phi.empty() && sky.curl.empty()));
  CHECK(given.estimate_memory().fields == 0);
}

TEST_CASE("a field is read again only when its path changes, or after a failure") {
  const Scratch scratch;
  const Realization stored = sample_realization({Product::phi_alm}, Healpix{});
  const Complex expected = stored.at(Product::phi_alm).complex[alm_index(5, 3, 2)];
  store(scratch, 0, FileFormat::hdf5, stored);
  GivenFields given =
      given_by(scratch, "input: {phi_alm: 'sim_{index:05d}.h5'}\ncampaign: {share_phi: 2}");
  CHECK(given.load(0).phi(3, 2) == expected);
  std::filesystem::remove(scratch.path / "sim_00000.h5");
  CHECK(given.load(1).phi(3, 2) == expected);
  CHECK_THROWS_WITH_AS(given.load(2), doctest::Contains("input.phi_alm"), config::Error);
  CHECK_THROWS_AS(given.load(1), config::Error);
  store(scratch, 2, FileFormat::hdf5, stored);
  CHECK(given.load(2).phi(3, 2) == expected);
}

TEST_CASE("a file that is not the one whose content was recorded is refused") {
  const Scratch scratch;
  Realization stored = sample_realization({Product::phi_alm}, Healpix{});
  store(scratch, 0, FileFormat::hdf5, stored);
  const config::Identity recorded{
      {"input.phi_alm", config::content_of_file(scratch.path / "sim_00000.h5")}};
  const std::string keys = "input: {phi_alm: 'sim_{index:05d}.h5'}";
  GivenFields early = given_by(scratch, keys);
  const Complex first = early.load(0, {}, recorded).phi(3, 2);

  stored.at(Product::phi_alm).complex[alm_index(5, 3, 2)] += 1;
  store(scratch, 0, FileFormat::hdf5, stored);
  CHECK(early.load(0, {}, recorded).phi(3, 2) == first);
  GivenFields late = given_by(scratch, keys);
  for (int attempt = 0; attempt < 2; ++attempt) {
    CHECK_THROWS_WITH_AS(late.load(0, {}, recorded),
                         doctest::Contains("has changed during the run"), config::Error);
  }
}

TEST_CASE("a CMB is padded, and each remark is made once") {
  const Scratch scratch;
  const Realization stored = sample_realization({Product::unlensed_alm}, Healpix{});
  for (const int index : {0, 1}) store(scratch, index, FileFormat::fits, stored);
  GivenFields given = given_by(scratch,
                               "input: {cmb_alm: 'sim_{index:05d}_unlensed_alm.fits'}"
                               "\ncampaign: {count: 2}");
  given.check();
  const config::Diagnostics diagnostics = given.take_diagnostics();
  CHECK(diagnostics.notes.size() == 2);  // Padding, and the sample's imaginary parts at m = 0.
  CHECK(given.ends().cmb == 5);

  const Sky sky = given.load(1);
  const Complex* b = &stored.at(Product::unlensed_alm).complex[2 * alm_size(5)];
  CHECK(sky.cmb.b(5, 4) == b[alm_index(5, 5, 4)]);
  CHECK(sky.cmb.b(5, 0) == b[5].real());
  CHECK(sky.cmb.b(6, 4) == Complex{});
  CHECK(given.take_diagnostics().notes.empty());
  CHECK(given.estimate_memory().fields == 3 * alm_size(sky.cmb.b.lmax()) * sizeof(Complex));
}

TEST_CASE("a convergence of Y_20 is the potential Y_20 / 3") {
  const Scratch scratch;
  const Healpix grid{8};
  Realization stored = sample_realization({Product::kappa_map}, grid);
  double* pixel = stored[Product::kappa_map].real.data();
  for (int ring = 1; ring < 4 * grid.nside; ++ring) {
    const int from_pole = std::min(ring, 4 * grid.nside - ring);
    const double x = 1.0 * from_pole / grid.nside;
    const double z = x < 1 ? 1 - x * x / 3 : (4 - 2 * x) / 3;
    pixel = std::fill_n(pixel, 4 * std::min(from_pole, grid.nside),
                        std::sqrt(5 / std::numbers::pi) * (3 * z * z - 1) / 4);
  }
  store(scratch, 0, FileFormat::fits, stored, grid);
  GivenFields given = given_by(scratch, "input: {kappa_map: sim_00000_kappa_map.fits}");
  const AlmIn phi = given.load(0).phi;
  CHECK(phi(2, 0).real() == doctest::Approx(1.0 / 3).epsilon(1e-8));
  CHECK(std::abs(phi(4, 0)) < 1e-8);

  // The map counts towards the peak.
  CHECK(given.estimate_memory().fields > sizeof(double) * pixel_count(grid));
}

TEST_CASE("a file with any byte spoilt is read or refused as bad input") {
  const Scratch scratch;
  store(scratch, 0, FileFormat::fits,
        sample_realization({Product::phi_alm, Product::kappa_map}, Healpix{}));
  for (const std::string product : {"phi_alm", "kappa_map"}) {
    std::string bytes = bytes_of(scratch.path / fmt::format("sim_00000_{}.fits", product));
    // Without its checksums, the file's values reach the reader.
    while (bytes.find("DATASUM") != std::string::npos) bytes[bytes.find("DATASUM")] = 'X';
    int refused = 0;
    for (std::size_t at = 2880; at < 6000; at += bytes[at] == ' ' ? 1 : 3) {
      if (bytes[at] == ' ') continue;
      std::string spoilt = bytes;
      spoilt[at] = "9-\x7f"[at / 3 % 3];
      std::ofstream(scratch.path / "spoilt.fits", std::ios::binary) << spoilt;
      try {
        given_by(scratch, fmt::format("input: {{{}: spoilt.fits}}", product)).check();
      } catch (const config::Error&) {
        ++refused;
      }
    }
    CHECK(refused > 20);
  }
}

TEST_CASE("a table with a spoilt mandatory card is refused by that card") {
  const Scratch scratch;
  store(scratch, 0, FileFormat::fits, sample_realization({Product::phi_alm}, Healpix{}));
  std::string bytes = bytes_of(scratch.path / "sim_00000_phi_alm.fits");
  bytes[bytes.find("NAXIS1  =") + 29] = '-';
  std::ofstream(scratch.path / "spoilt.fits", std::ios::binary) << bytes;
  CHECK_THROWS_WITH_AS(
      given_by(scratch, "input: {phi_alm: spoilt.fits}").check(),
      doctest::Contains("HDU 1 is truncated or malformed: card 4 must give NAXIS1"), config::Error);
}

}  // namespace spinlens::inputs
