#include "config/write.hpp"

#include <iterator>

#include "config/identity.hpp"
#include "fixtures.hpp"

namespace spinlens::config {
namespace {

TEST_CASE("the starter config loads, and holds nothing but defaults") {
  const ConfigSet starter = configs_of(starter_yaml());
  CHECK(to_yaml(starter) == to_yaml(configs_of(fmt::format("lmax: {}", starter.base.lmax))));
}

TEST_CASE("resolved YAML loads to the same configs, from any folder") {
  const ConfigSet configs = configs_of(R"(
lmax: 100
spectra: {r: 0.1, curl: "odd: #\"name\" \\ \u00a0"}
input: {kappa_map: "k{index:03d}.fits", kappa_column: "no", kappa_lmax: 7}
instrument: {noise_uk_arcmin: 1.1}
campaign:
  share_cmb: all
  variants:
    "1e3": {lmax: 4000}
    band: {grid.type: car, grid.declination: [-60.5, 20], input.kappa_map: null}
    same: {}
)");
  const ConfigSet again = load_text({to_yaml(configs), "", "/elsewhere"});
  REQUIRE(again.runs.size() == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK(to_yaml(again.runs[i]) == to_yaml(configs.runs[i]));
    CHECK(again.runs[i].output.directory == configs.runs[i].output.directory);
  }
  CHECK(again.base.spectra.curl == "/surveys/odd: #\"name\" \\ \u00a0");
  CHECK(again.base.instrument.polarization_noise_uk_arcmin == 1.1 * std::numbers::sqrt2);
  CHECK(again.variant("1e3").grid.nside == 4096);
  CHECK_FALSE(again.variant("band").input.kappa_map);
}

TEST_CASE("a config that only its variants complete is resolved, and loads again") {
  for (const char* yaml :
       {"campaign.variants: {a: {lmax: 8}, b: {lmax: 9}}",
        "{lmax: 8, grid.ntheta: 9, campaign.variants: {a: {grid.type: equiangular}}}",
        "{lmax: 8, boost.beta: 0.001, campaign.variants: {a: {boost.direction: galactic}}}",
        "{lmax: 40, lmax_buffer: auto, spectra.unlensed: absent.dat,"
        " campaign.variants: {a: {spectra.unlensed: planck2018}}}"}) {
    CAPTURE(yaml);
    const ConfigSet configs = configs_of(yaml);
    const ConfigSet again = configs_of(to_yaml(configs));
    CHECK(to_yaml(again.runs.back()) == to_yaml(configs.runs.back()));
    CHECK(again.base.output.directory == configs.variant("a").output.directory.parent_path());
  }
  check_refused("{lmax: 8, boost.beta: 0.001, campaign.variants: {a: {}}}",
                "boost.beta (variant 'a'): needs boost.direction");
}

TEST_CASE("a realization's config is that realization alone, with its campaign's digest") {
  const Config campaign =
      configs_of("{lmax: 8, campaign: {seed: 3, count: 50, variants: {a: {spectra.r: 1}}}}")
          .runs[0];
  const std::string yaml = realization_yaml(campaign, 7);
  CHECK(yaml.find("directory") == std::string::npos);
  const ConfigSet one = configs_of(yaml);
  CHECK_FALSE(one.has_variants());
  CHECK(one.base.campaign.first == 7);
  CHECK(one.base.campaign.count == 1);
  CHECK(Identifier(one.base).campaign() == Identifier(campaign).campaign());
}

TEST_CASE("the table in docs/config.md follows from the declarations") {
  const std::string table = reference_markdown();
  std::ifstream page(SPINLENS_SOURCE_DIR "/docs/config.md");
  const std::string text(std::istreambuf_iterator<char>(page), {});
  INFO("docs/config.md must hold:\n", table);
  CHECK(text.find(table + '\n') != std::string::npos);
}

}  // namespace
}  // namespace spinlens::config
