#include "config/buffer.hpp"

#include <algorithm>

#include <spinlens/lensing/theory.hpp>

#include "config/identity.hpp"
#include "config/prepare.hpp"
#include "config/write.hpp"
#include "fixtures.hpp"

namespace spinlens::config {
namespace {

Config with_auto(int lmax, const std::string& lines = "") {
  return configs_of(fmt::format("lmax: {}\nlmax_buffer: auto\n{}", lmax, lines)).runs.front();
}

TEST_CASE("auto is about the least buffer that keeps its promise in the exact theory") {
  constexpr int kLmax = 600;
  const auto lensed = [](int band_limit) {
    Spectra cut = planck2018_spectra();
    cut.resize(band_limit);
    return lensed_spectra(cut, kLmax);
  };
  const Spectra full = lensed(6000);
  const auto loss = [&](const Spectra& cut, std::vector<double> Spectra::*cl) {
    double worst = 0;
    for (int l = 2; l <= kLmax; ++l) {
      const double share = std::abs(1 - (cut.*cl)[l] / (full.*cl)[l]);
      REQUIRE(std::isfinite(share));
      worst = std::max(worst, share);
    }
    return worst;
  };
  const int band_limit = with_auto(kLmax).band_limit();
  const Spectra chosen = lensed(band_limit);
  CHECK(loss(chosen, &Spectra::bb) < 0.01);
  CHECK(loss(chosen, &Spectra::tt) < 0.001);
  CHECK(loss(chosen, &Spectra::ee) < 0.001);
  CHECK(loss(lensed(band_limit - 48), &Spectra::bb) > 0.01);
}

// These numbers decide the sky and the digest of every config that says auto.
TEST_CASE("the rule of auto is frozen") {
  for (const auto& [lmax, buffer] : std::map<int, int>{{2, 1760},
                                                       {256, 1552},
                                                       {1024, 1456},
                                                       {2048, 1552},
                                                       {3000, 1824},
                                                       {5000, 2704},
                                                       {6000, 3120},
                                                       {6900, 3280}}) {
    CHECK(with_auto(lmax).lmax_buffer == buffer);
  }
}

TEST_CASE("auto leaves its number in the config, the digest and the grid's defaults") {
  const Config automatic = with_auto(1024);
  const Config numbered =
      configs_of(fmt::format("{{lmax: 1024, lmax_buffer: {}}}", automatic.lmax_buffer)).base;
  CHECK(to_yaml(automatic) == to_yaml(numbered));
  CHECK(Identifier(automatic).campaign() == Identifier(numbered).campaign());
  CHECK(automatic.grid.nside == 2048);
  CHECK(with_auto(64, "campaign.variants: {big: {lmax: 1024}}").lmax_buffer ==
        automatic.lmax_buffer);
}

TEST_CASE("auto follows the sky that is made") {
  CHECK(with_auto(100, "lensing.method: none").lmax_buffer == 0);
  CHECK(with_auto(100, "spectra.lensing_amplitude: 0").lmax_buffer == 0);
  CHECK(with_auto(2000, "spectra.lensing_amplitude: 4").lmax_buffer > with_auto(2000).lmax_buffer);

  const Folder folder;
  const std::string yaml = "lmax: 100\nlmax_buffer: auto\nspectra.unlensed: cls.dat\n";
  folder.write("cls.dat", rows_of(planck2018_spectra(), "TT EE TE", Scaling::camb, 3000));
  CHECK(folder.config(yaml + "input.phi_alm: phi.fits").lmax_buffer == with_auto(100).lmax_buffer);
}

TEST_CASE("the default buffer is at least auto, and leaves the default grid as the base gives it") {
  CHECK(configs_of("lmax: 256").base.lmax_buffer == 2048 - 256);
  for (const char* type : {"healpix", "car", "equiangular"}) {
    const std::string yaml = fmt::format("lmax: 1024\ngrid.type: {}\n", type);
    const Config by_default = configs_of(yaml).base;
    CHECK(by_default.lmax_buffer == with_auto(1024).lmax_buffer);
    CHECK(by_default.make_grid().shape() ==
          configs_of(yaml + "lmax_buffer: 1024").base.make_grid().shape());
    CHECK(prepare(by_default).diagnostics.warnings.empty());
    CHECK(Identifier(by_default).campaign() ==
          Identifier(configs_of(to_yaml(by_default)).base).campaign());
  }
  CHECK(configs_of("{lmax: 1024, lensing.method: none}").base.lmax_buffer == 1024);
}

TEST_CASE("the built-in spectra reach far enough for the default buffer at an lmax of 10,000") {
  const Config config = configs_of("lmax: 10000").base;
  const Diagnostics said = buffer_diagnostics(config, prepare(config).settings);
  CHECK(said.warnings.empty());
  CHECK(joined(said.notes).find("auto") == std::string::npos);
}

TEST_CASE("a table that ends too soon is refused with both remedies, and the second works") {
  const Folder folder;
  folder.write("cls.dat", camb_table(planck2018_spectra(), 1536));
  const std::string yaml = "lmax: 1024\nspectra.unlensed: cls.dat\n";
  const std::string message = refusal([&] { prepare(folder.config(yaml)); });
  check_mentions(message, "ends at l = 1536, but lmax + lmax_buffer = 1024 + 1456 = 2480");
  check_mentions(message, "Compute the spectra that far, or set lmax_buffer: 512, which loses 17%");
  CHECK(prepare(folder.config(yaml + "lmax_buffer: 512")).settings.band_limit() == 1536);
  check_mentions(refusal([] { prepare(with_auto(20000)); }), "or lower lmax");
}

TEST_CASE("a loss over 1% is a warning, which advises the number that auto chooses") {
  const auto said = [](const std::string& lines) {
    const Config config = configs_of("lmax: 3000\n" + lines).base;
    return buffer_diagnostics(config, prepare(config).settings);
  };
  check_mentions(joined(said("lmax_buffer: 1024").warnings), "With lmax_buffer 1824, which auto");
  const Diagnostics by_default = said("");
  CHECK(by_default.warnings.empty());
  check_mentions(joined(by_default.notes), "lmax_buffer 1824 loses 0.");
  CHECK(said("lmax_buffer: 0\noutput.products: [unlensed_map, phi_alm]").warnings.empty());
}

}  // namespace
}  // namespace spinlens::config
