#include "fixtures.hpp"

namespace spinlens::config {
namespace {

void check_refused(const std::string& yaml, std::string_view message,
                   const std::vector<std::string>& overrides = {}) {
  check_mentions(refusal([&] { configs_of(yaml, overrides); }), message);
}

TEST_CASE("lmax alone gives the documented defaults") {
  const Config c = configs_of("lmax: 2048").base;
  CHECK(c.lmax_buffer == 1552);
  CHECK(c.grid.nside == 2048);
  CHECK(c.spectra.unlensed.name == "planck2018");
  CHECK(c.spectra.lmin == 2);
  CHECK(c.spectra.lensing_amplitude == 1);
  CHECK(c.spectra.correlate_phi);
  CHECK(c.lensing.method == Method::interpolation);
  CHECK(c.lensing.epsilon == 1e-7);
  CHECK(c.lensing.alm_epsilon == 1e-3);
  CHECK(c.campaign.count == 1);
  CHECK(c.output.directory == "/surveys/output");
  CHECK(c.output.products == ProductSet{Product::lensed_map});
}

TEST_CASE("defaults follow the keys that they depend on") {
  CHECK(configs_of("lmax: 100").base.lmax_buffer == 1948);
  CHECK(configs_of("{lmax: 64, lmax_buffer: 0}").base.grid.nside == 32);
  CHECK(configs_of("{lmax: 64, lmax_buffer: 1}").base.grid.nside == 64);
  CHECK(configs_of("{lmax: 1024, grid.type: equiangular}").base.grid.nphi == 4097);
  CHECK(configs_of("{lmax: 1024, grid.type: car}").base.grid.resolution_arcmin == 5);
  const Config c = configs_of("{lmax: 9, campaign.seed: 7, instrument.noise_uk_arcmin: 3}").base;
  CHECK(c.campaign.phi_seed == 7);
  CHECK(c.campaign.noise_seed == 7);
  CHECK(c.instrument.polarization_noise_uk_arcmin == doctest::Approx(std::sqrt(18.0)));
}

TEST_CASE("an unknown key is placed and gets a suggestion") {
  check_refused("lmax: 8\ngrid:\n  nsides: 4\n",
                "survey.yaml:3:3: unknown key 'grid.nsides'. Did you mean 'grid.nside'?");
  check_refused("lmax: 8\nnside: 4", "Did you mean 'grid.nside'?");
  check_refused("lmax: 8\nspectra: {epsilon: 1e-5}", "Did you mean 'lensing.epsilon'?");
  check_refused("LMAX: 8", "Did you mean 'lmax'?");
  check_refused("lmax: 8\ncampain: {seed: 1}", "Did you mean 'campaign'?");
  check_refused("lmax: 8\nlensing: {accuracy: 1}",
                "The keys here are method, epsilon and alm_epsilon");
  check_refused("lmax: 8",
                "--set gird.nside=4: unknown key 'gird.nside'. Did you mean 'grid.nside'",
                {"gird.nside=4"});
}

TEST_CASE("a key given twice is refused, however it is spelt") {
  check_refused("lmax: 8\nlmax: 9", "survey.yaml:2:1: duplicate key 'lmax', first given on line 1");
  check_refused("lmax: 8\ngrid: {nside: 4}\ngrid.nside: 8", ":3:1: duplicate key 'grid.nside'");
}

TEST_CASE("a value of the wrong type or out of range is refused with its key") {
  check_refused("", "lmax is required");
  check_refused("lmax: many", "survey.yaml:1:1: lmax: must be a whole number from 2 to 32768");
  for (const char* value : {"1", "-8", "8.5", "0x10", "[8]", "{a: 1}", "true", ".nan", "2.000"}) {
    check_refused(fmt::format("lmax: {}", value), "lmax: must be a whole number");
  }
  for (const char* line :
       {"lensing.epsilon: 1e-13", "lensing.epsilon: 0,001", "lensing.alm_epsilon: 1e-10",
        "lensing.alm_epsilon: 0.02", "spectra.r: -1", "spectra.r: .inf", "spectra.r: 1e999",
        "spectra.correlate_phi: 2", "campaign.seed: 18446744073709551616", "campaign.share_phi: 0",
        "campaign.count: 0", "output.products: [lensed]", "input.kappa_column: -1",
        "spectra.tensor: planck2018", "output.directory: ''"}) {
    const std::string_view text = line;
    check_refused(fmt::format("lmax: 8\n{}", line),
                  fmt::format("survey.yaml:2:1: {}: must be", text.substr(0, text.find(':'))));
  }
  check_refused("lmax: 8\nlensing.method: dirct", "Did you mean 'direct'?");
  check_refused("lmax: 8\ncampaign:\n  count:\n", "campaign.count: has no value");
  check_refused("lmax: 8\ngrid: healpix", "'grid' must hold lines of the form 'key: value'");
  check_refused("lmax: 8\noutput.products: []", "at least one product");
  check_refused("lmax: bad", "lmax: must be", {"lmax=8"});
}

TEST_CASE("numbers are decimal, and may be written as people write them") {
  for (const char* value : {"100", "0100", "+100", "1e2", "100.0", "'100'", "1_00"}) {
    CHECK(configs_of(fmt::format("lmax: {}", value)).base.lmax == 100);
  }
  CHECK(configs_of("{lmax: 8, campaign.seed: 18446744073709551615}").base.campaign.seed ==
        UINT64_MAX);
}

TEST_CASE("keys that contradict each other are refused") {
  check_refused("{lmax: 8, input: {phi_alm: a, kappa_map: b}}", "together with input.phi_alm");
  check_refused("{lmax: 8, instrument: {beam: a, beam_fwhm_arcmin: 1}}", "together with");
  check_refused("{lmax: 8, spectra: {tensor: a, r: 1}}", "together with spectra.r");
  check_refused("{lmax: 8, grid: {type: car, nside: 4}}", "belongs to healpix grids");
  check_refused("{lmax: 8, grid: {type: car, resolution_arcmin: 7}}", "grid.resolution_arcmin: ");
  check_refused("{lmax: 8, grid: {type: car, declination: [20, -20]}}", "grid.declination: ");
  check_refused("{lmax: 8, grid: {nside: 6, ordering: nested}}", "grid.nside: ");
}

TEST_CASE("every limit holds, and is named") {
  CHECK(configs_of("{lmax: 31744, lmax_buffer: 1024}").base.band_limit() == 32768);
  check_refused("lmax: 31745", "limit of 32768");
  check_refused("{lmax: 8, grid.nside: 32768}", "The limit is 16384");
  check_refused("{lmax: 8, campaign.count: 1000001}", "The limit is 1000000");
  check_refused("lmax: 8\n#" + std::string(1 << 20, ' '), "limit of 1 MiB");
  check_refused(std::string(17, '[') + std::string(17, ']'), "limit of 16 levels");
  check_refused(std::string(100000, '['), "survey.yaml:1:");
  std::string laughs = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n";
  for (int i = 1; i < 9; ++i) {
    laughs += fmt::format("a{0}: &a{0} [*a{1}, *a{1}, *a{1}, *a{1}, *a{1}, *a{1}]\n", i, i - 1);
  }
  check_refused(laughs, "limit of 100,000 nodes");
  check_mentions(refusal([] { load("/dev/zero"); }), "limit of 1 MiB");
}

TEST_CASE("YAML that the parser would let through is refused") {
  check_refused("lmax: &a [*a]", "refers to a value that contains it");
  check_refused("lmax: 8\noutput:\n  directory: \"out\ncampaign: {count: 9}\n",
                ":3:14: this quote");
  check_refused("lmax: 8\n---\nlmax: 9", "second YAML document");
  check_refused(",", "not valid YAML");
  check_refused("lmax: !custom 8", "the tag '!custom'");
  check_refused("lmax: 8\ngrid:\n\tnside: 4\nlensing:\n  method: none", ":3:1: a tab indents");
}

TEST_CASE("UTF-16 keeps every character in either byte order, and is refused where it is damaged") {
  const auto saved = [](std::u16string_view text, bool big_endian) {
    std::string bytes;
    for (const char16_t unit : text) {
      const auto high = static_cast<char>(unit >> 8), low = static_cast<char>(unit);
      bytes += {big_endian ? high : low, big_endian ? low : high};
    }
    return bytes;
  };
  for (const bool big_endian : {false, true}) {
    const std::string bytes =
        saved(u"\ufefflmax: 8\noutput.directory: /\u00e9\u5929\U0001f30c", big_endian);
    CHECK(configs_of(bytes).base.output.directory == "/\u00e9\u5929\U0001f30c");
    for (const std::size_t lost : {1, 2}) {
      check_refused(bytes.substr(0, bytes.size() - lost), ":2: the file starts as UTF-16, but");
    }
  }
}

TEST_CASE("a config reads the same however an editor saved it") {
  const std::string clean = "lmax: 8\ngrid:\n  nside: 4\n";
  std::string utf16 = "\xff\xfe";
  for (const char c : clean) utf16 += {c, '\0'};
  for (const std::string& text :
       {"\xef\xbb\xbf" + clean, replaced(clean, "\n", "\r\n"), replaced(clean, "\n", "\r"), utf16,
        replaced(clean, "  ", "\t"), replaced(clean, " ", "\u00a0"), "---\n" + clean + "...\n",
        std::string(R"({"lmax": 8, "grid": {"nside": 4}, "input": null})")}) {
    CHECK(configs_of(text).base.grid.nside == 4);
  }
}

TEST_CASE("paths are relative to the file, and those of --set to the working directory") {
  const Config c =
      configs_of("{lmax: 8, lmax_buffer: 0, spectra: {unlensed: ../cls.dat, curl: /a/./link/../c}}",
                 {"instrument.beam=b.txt"})
          .base;
  CHECK(c.spectra.unlensed.name == "/cls.dat");
  CHECK(c.spectra.curl == "/a/link/../c");
  CHECK(c.instrument.beam == std::filesystem::current_path() / "b.txt");
}

TEST_CASE("{index} expands, and braces in the config's own folder do not") {
  const auto path = [](const char* pattern) {
    return load_text({fmt::format("{{lmax: 8, input.phi_alm: '{}'}}", pattern), "", "/{index}"})
        .base.input.phi_alm;
  };
  CHECK(path("{index}/p_{index:05d}.fits").expand(42) == "/{index}/42/p_00042.fits");
  CHECK(path("{index:02d}").expand(123) == "/{index}/123");
  CHECK(path("{index}").has_index());
  CHECK_FALSE(path("{{index}}").has_index());
  for (const char* bad : {"{idx}", "{index:5s}", "{index", "a}", "{index:0999999d}"}) {
    check_mentions(refusal([&] { path(bad); }), "input.phi_alm: a path may hold {index}");
  }
}

TEST_CASE("a variant wins over the file, and --set over the variant") {
  const ConfigSet configs = configs_of(R"(
lmax: 8
grid: {nside: 4}
spectra: {r: 0.5, lmin: 3}
campaign:
  variants:
    0.010: &first {spectra.r: 0.01, spectra.lmin: 4}
    null: {}
    band: {<<: *first, spectra.r: 0.02, grid: {type: car}}
)",
                                       {"spectra.lmin=9", "spectra.lmin=5"});
  REQUIRE(configs.runs.size() == 3);
  CHECK(configs.runs[0].output.directory == "/surveys/output/0.010");
  CHECK(configs.variant("0.010").spectra.r == 0.01);
  CHECK(configs.variant("0.010").spectra.lmin == 5);
  CHECK(configs.variant("null").spectra.r == 0.5);
  CHECK(configs.variant("band").spectra.r == 0.02);
  CHECK(configs.variant("band").grid.type == GridType::car);
  check_mentions(refusal([&] { static_cast<void>(configs.variant("0.01")); }),
                 "It has 0.010, null and band");
}

TEST_CASE("variants may supply lmax, and each derives its own defaults") {
  const ConfigSet configs = configs_of("campaign.variants: {a: {lmax: 100}, b: {lmax: 4000}}");
  CHECK(configs.variant("a").grid.nside == 1024);
  CHECK(configs.variant("b").grid.nside == 4096);
}

TEST_CASE("an error in any variant is found at once") {
  const auto with = [](const char* variant) {
    return fmt::format("lmax: 8\ncampaign:\n  variants:\n    fine: {{}}\n    {}", variant);
  };
  check_refused(with("b: {lmax: 32000}"), "survey.yaml:5:9: lmax (variant 'b'): L = ");
  check_refused(with("b: {spectra.rr: 1}"), "Did you mean 'spectra.r'?");
  check_refused(with("b: {output.directory: /tmp}"), "cannot set 'output.directory'");
  check_refused(with("b: {campaign: {variants: {}}}"), "cannot set 'campaign.variants'");
  for (const char* name : {"..: {}", ".: {}", "../b: {}", "/b: {}", "'': {}", "\"a\\0b\": {}"}) {
    check_refused(with(name), "cannot be a variant's name");
  }
}

TEST_CASE("cmb_unit takes the usual spellings, and no other unit") {
  const auto unit_of = [](const char* text) {
    return configs_of(fmt::format("lmax: 8\ninput.cmb_unit: {}", text)).base.input.cmb_unit;
  };
  for (const char* text : {"uK", "uK_CMB", "muK", "\u00b5K", "\u03bcK_cmb", "microkelvin"}) {
    CHECK(unit_of(text) == CmbUnit::microkelvin);
  }
  CHECK(unit_of("mK_CMB") == CmbUnit::millikelvin);
  for (const char* text : {"K", "K_CMB", "Kcmb", "Kelvin"}) CHECK(unit_of(text) == CmbUnit::kelvin);
  for (const char* text : {"K_RJ", "uK^2", "nK", "MJy/sr", "km"}) {
    check_mentions(refusal([&] { unit_of(text); }), "must be uK, mK, K or dimensionless");
  }
}

TEST_CASE("paths and names stay as typed, while numbers and indentation may come from a paper") {
  const auto directory_of = [](const std::string& value) {
    const std::string yaml =
        "lmax: 8  # it's\u00a0fine\noutput:\n\u00a0\u00a0directory:\u00a0" + value;
    return configs_of(yaml).base.output.directory.filename().string();
  };
  const std::string name = "a\u00a0b\u22121";
  for (const std::string& value : {name, name + "\u00a0# remark", '"' + name + '"',
                                   "&anchor '" + name + "'", std::string(R"("a\_b\u22121")")}) {
    CHECK(directory_of(value) == name);
  }
  CHECK(directory_of("\"\u00a0a:\u00a0b,\u00a0\"") == "\u00a0a:\u00a0b,\u00a0");
  CHECK(directory_of("it's,\u00a0a") == "it's,\u00a0a");
  CHECK(directory_of(R"("a\Nb")") ==
        "a\xc2\x85"
        "b");
  CHECK(directory_of(R"("a\\Nb")") == R"(a\Nb)");
  CHECK(directory_of(R"('a\Nb')") == R"(a\Nb)");

  const ConfigSet configs = configs_of(
      "lmax: 8\nlensing.epsilon: 1e\u22125\ngrid: {type: car,\u00a0declination: "
      "[\u221260,\u00a020]}\n"
      "campaign.variants: {\"r\u22121\": {}, r-1: {}}",
      {"instrument.beam=/" + name});
  CHECK(configs.base.lensing.epsilon == 1e-5);
  CHECK(configs.base.grid.declination == std::array{-60.0, 20.0});
  CHECK(configs.variant("r\u22121").instrument.beam == "/" + name);
}

TEST_CASE("a variant cannot take the name of a campaign's own file") {
  const auto with = [](const char* name) {
    return fmt::format("{{lmax: 8, campaign.variants: {{{}: {{}}}}}}", name);
  };
  for (const char* name : {"sim_00000.h5", "sim_00007_phi_alm.fits", "campaign.yaml"}) {
    check_refused(with(name), "cannot be a variant's name");
  }
  for (const char* name : {"sim_00000", "sim_a.h5"}) CHECK_NOTHROW(configs_of(with(name)));
}

}  // namespace
}  // namespace spinlens::config
