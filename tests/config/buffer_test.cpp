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
  for (const auto& [lmax, buffer] : std::map<int, int>{
           {2, 1760}, {256, 1552}, {1024, 1456}, {2048, 1552}, {3000, 1824}, {5000, 2704}}) {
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
  folder.write("cls.dat", camb_table(planck2018_spectra(), 1500));
  check_mentions(refusal([&] { static_cast<void>(folder.config(yaml)); }),
                 "survey.yaml:2:1: lmax_buffer: auto needs the spectra up to l = ");
  check_mentions(refusal([] { with_auto(20000); }), "planck2018 ends at l = 10200");
}

TEST_CASE("a loss over 1% of BB is a warning below the default buffer, and else a note") {
  const auto said = [](const std::string& lines) {
    const Config config = configs_of("lmax: 512\n" + lines).base;
    return buffer_diagnostics(config, prepare(config).settings);
  };
  check_mentions(joined(said("lmax_buffer: 512").warnings), "loses 19% of the lensing BB");
  const Diagnostics by_default = buffer_diagnostics(
      configs_of("lmax: 1024").base, prepare(configs_of("lmax: 1024").base).settings);
  CHECK(by_default.warnings.empty());
  check_mentions(joined(by_default.notes), "lmax_buffer: auto");
  // Here auto lies below the default.
  const Diagnostics automatic = said("lmax_buffer: auto");
  CHECK(automatic.warnings.empty());
  CHECK(joined(automatic.notes).find("auto") == std::string::npos);
  CHECK(said("lmax_buffer: 0\noutput.products: [unlensed_map, phi_alm]").warnings.empty());
}

}  // namespace
}  // namespace spinlens::config
