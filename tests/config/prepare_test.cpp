#include "config/prepare.hpp"

#include <spinlens/lensing/theory.hpp>

#include "fixtures.hpp"

namespace spinlens::config {
namespace {

// A config with L = 100 and further lines.
Config small_config(const Folder& folder, const std::string& lines) {
  return folder.config("lmax: 60\nlmax_buffer: 40\n" + lines);
}

std::string warnings_of(const std::string& lines) {
  return joined(
      prepare(configs_of("lmax: 60\nlmax_buffer: 40\n" + lines).base).diagnostics.warnings);
}

std::string curve(int first, int last, const std::function<std::string(int)>& values) {
  std::string text;
  for (int l = first; l <= last; ++l) text += fmt::format("{} {}\n", l, values(l));
  return text;
}

TEST_CASE("every key reaches the settings") {
  const Prepared prepared = prepare(configs_of(R"(
lmax: 60
lmax_buffer: 40
spectra: {lmin: 5, lensing_amplitude: 1.5, correlate_phi: false, r: 0.25}
lensing: {method: gradient, epsilon: 1e-4, alm_epsilon: 1e-6}
planes: {count: 3, lmax: 130, rings: 250}
grid: {type: equiangular, ntheta: 300, nphi: 400}
instrument: {beam_fwhm_arcmin: 7, noise_uk_arcmin: 8, polarization_noise_uk_arcmin: 9}
campaign: {seed: 1, phi_seed: 2, noise_seed: 3, share_phi: all, share_cmb: 4, count: 4}
output: {products: [observed_map]}
)")
                                        .base);
  const Settings& s = prepared.settings;
  CHECK(s.band_limit() == 100);
  CHECK(s.model.unlensed.tt == planck2018_spectra().tt);
  CHECK(s.model.tensor.bb[80] == 0.25 * planck2018_tensor_spectra().bb[80]);
  CHECK((s.model.lmin == 5 && s.model.lensing_amplitude == 1.5 && !s.model.correlate_phi));
  CHECK((s.lensing.method == Method::gradient && s.lensing.epsilon == 1e-4));
  CHECK(s.lensing.alm_epsilon == 1e-6);
  CHECK((s.planes.count == 3 && s.planes.lmax == 130 && s.planes.rings == 250));
  CHECK(s.grid.shape() == std::vector<std::int64_t>{300, 400});
  CHECK((s.instrument.beam_fwhm_arcmin == 7 && s.instrument.noise_uk_arcmin == 8 &&
         s.instrument.polarization_noise_uk_arcmin == 9));
  CHECK((s.seeds.cmb == 1 && s.seeds.phi == 2 && s.seeds.noise == 3));
  CHECK((s.seeds.cmb_sky(7) == 4 && s.seeds.phi_sky(7) == 0));
  CHECK(joined(prepared.diagnostics.warnings).empty());
}

TEST_CASE("spectra that cannot make the sky are refused") {
  const Folder folder;
  const auto refusal_of = [&](const std::string& table, const std::string& lines = "") {
    folder.write("cls.dat", table);
    return refusal([&] { prepare(small_config(folder, "spectra.unlensed: cls.dat\n" + lines)); });
  };
  const Spectra& planck = planck2018_spectra();
  const std::string too_short = refusal_of(camb_table(planck, 99));
  check_mentions(too_short, "survey.yaml:3:1: spectra.unlensed: ");
  check_mentions(too_short, "cls.dat ends at l = 99, but lmax + lmax_buffer = 60 + 40 = 100");

  const std::string no_phi = rows_of(planck, "TT EE TE", Scaling::camb, 100);
  check_mentions(refusal_of(no_phi), "has no spectrum of the lensing potential");
  check_mentions(refusal_of(no_phi, "lensing.method: none"), "nothing was refused");
  check_mentions(refusal_of(no_phi, "input.phi_alm: phi.fits"), "nothing was refused");

  Spectra broken = planck;
  broken.te[77] = 2 * std::sqrt(broken.tt[77] * broken.ee[77]);
  check_mentions(refusal_of(camb_table(broken, 100)), "not positive at l = 77");
  check_mentions(refusal([&] { prepare(small_config(folder, "spectra.unlensed: absent")); }),
                 "absent: cannot be read");
}

TEST_CASE("lensing's B-modes give lensed spectra away, and primordial ones do not") {
  Spectra unlensed = planck2018_spectra();
  unlensed.resize(2000);
  const Spectra lensed = lensed_spectra(unlensed, 1600);
  const auto with_tensors = [](Spectra cl, double r) {
    for (int l = 2; l <= cl.lmax(); ++l) cl.bb[l] += r * planck2018_tensor_spectra().bb[l];
    return cl;
  };
  for (const int last : {100, 400, 1600}) {
    for (const double r : {0.0, 1e-3, 0.1, 1.0}) {
      INFO("to l = ", last, ", r = ", r);
      CHECK_FALSE(parse_spectra(camb_table(with_tensors(unlensed, r), last), "").lensed);
      // In a short table, strong tensor modes hide all else.
      if (last < 1000 && r > 1e-3) continue;
      CHECK(parse_spectra(camb_table(with_tensors(lensed, r), last), "").lensed);
    }
  }
  const Folder folder;
  folder.write("cls.dat", camb_table(lensed, 400));
  check_mentions(refusal([&] { prepare(small_config(folder, "spectra.unlensed: cls.dat")); }),
                 "would be lensed twice");
  CHECK_NOTHROW(prepare(small_config(folder, "spectra.unlensed: cls.dat\nlensing.method: none")));
}

TEST_CASE("spectra in memory are used as a file's are") {
  ConfigText text{"{lmax: 8, spectra.unlensed: mine}"};
  Spectra cl = planck2018_spectra();
  cl.tt[5] *= 2;
  text.spectra["mine"] = std::make_shared<Spectra>(cl);
  CHECK(prepare(load_text(text).base).settings.model.unlensed.tt == cl.tt);
  cl.ee[9] = NAN;
  text.spectra["mine"] = std::make_shared<Spectra>(cl);
  check_mentions(refusal([&] { prepare(load_text(text).base); }), "EE is nan at l = 9");
}

TEST_CASE("a tensor file is scaled, and padded with a note") {
  const Folder folder;
  const Spectra& tensors = planck2018_tensor_spectra();
  folder.write("t.dat", rows_of(tensors, "TT EE BB TE", Scaling::camb, 80));
  const Prepared prepared =
      prepare(small_config(folder, "spectra: {tensor: t.dat, tensor_scale: 3}"));
  CHECK(prepared.settings.model.tensor.bb[80] / tensors.bb[80] == doctest::Approx(3));
  check_mentions(joined(prepared.diagnostics.notes),
                 "ends at l = 80, and is padded with zeros to L = 100");
  folder.write("t.dat", camb_table(planck2018_spectra(), 100));
  check_mentions(
      joined(prepare(small_config(folder, "spectra.tensor: t.dat")).diagnostics.warnings),
      "does not look like tensor modes");
}

TEST_CASE("a curl table is raw C_l, and must reach L") {
  const Folder folder;
  const auto curl_of = [&](const std::string& table) {
    folder.write("curl.txt", table);
    return prepare(small_config(folder, "spectra.curl: curl.txt")).settings.model.curl;
  };
  const auto falling = [](int l) { return fmt::format("{}", 1e-12 / l); };
  const std::vector<double> curl = curl_of(curve(2, 100, falling));
  CHECK((curl[1] == 0 && curl[50] == 1e-12 / 50));
  check_mentions(refusal([&] { curl_of(curve(2, 99, falling)); }), "ends at l = 99");
  check_mentions(refusal([&] { curl_of(curve(2, 100, falling) + "101 1 2\n"); }), "curl.txt:100: ");
  check_mentions(refusal([&] { curl_of(curve(2, 100, [](int) { return "-1e-12"; })); }),
                 "not positive at l = 2");
}

TEST_CASE("a beam table gives both beams, by position or by name") {
  const Folder folder;
  const auto beam_of = [&](const std::string& table) {
    folder.write("beam.txt", table);
    return prepare(small_config(folder, "instrument.beam: beam.txt")).settings.instrument;
  };
  const std::string two = curve(0, 60, [](int) { return "0.5 0.25"; });
  CHECK(beam_of(two).beam_p[60] == 0.25);
  CHECK(beam_of("# beam against l\n" + two).beam_t[60] == 0.5);
  CHECK(beam_of("l b_P b_T\n" + two).beam_t[60] == 0.25);
  CHECK(beam_of("0 1\n60 0.4\n").beam_p[20] == doctest::Approx(0.8));
  check_mentions(refusal([&] { beam_of("0 1\n59 0.4\n"); }), "ends at l = 59, but lmax = 60");
}

TEST_CASE("a window must reach far enough, and be positive") {
  const Folder folder;
  folder.write("w.txt", "0 1\n1 0.5\n2 0.25\n3 0\n");
  const Config config = small_config(folder, "input.kappa_window: w.txt");
  Diagnostics unused;
  const auto window = [&](int lmax) {
    return read_map_window(config, "input.kappa_window", config.input.kappa_window, 16, lmax,
                           unused);
  };
  CHECK(window(2) == std::vector{1.0, 0.5, 0.25});
  check_mentions(refusal([&] { window(3); }), "w is 0 at l = 3");
  check_mentions(refusal([&] { window(4); }), "ends at l = 3");
}

TEST_CASE("a grid coarser than the default gets a warning, where a map would alias") {
  for (const char* coarse : {"grid.nside: 32", "grid: {type: equiangular, nphi: 200}",
                             "grid: {type: car, resolution_arcmin: 120}"}) {
    check_mentions(warnings_of(coarse), "use lensed_alm or observed_map");
  }
  for (const char* fine : {"", "grid.type: equiangular", "grid.type: car",
                           "grid.nside: 32\noutput.products: [lensed_alm, observed_map]"}) {
    CHECK(warnings_of(fine).empty());
  }
}

TEST_CASE("N1 pairs that differ statistically, or are split, are pointed out") {
  const std::string alike = "spectra.correlate_phi: false\n";
  check_mentions(warnings_of("campaign: {share_phi: 2, count: 4}"), "differ statistically");
  CHECK(warnings_of(alike + "campaign: {share_phi: 2, count: 4}").empty());
  check_mentions(warnings_of(alike + "campaign: {share_phi: 2, count: 3}"),
                 "split the pair of realizations 2 to 3");
  check_mentions(warnings_of(alike + "campaign: {share_phi: 2, first: 1, count: 3}"),
                 "split the pair of realizations 0 to 1");
}

TEST_CASE("different instruments with one noise seed get a warning") {
  const auto warnings = [](const char* second) {
    return joined(variant_warnings(configs_of(fmt::format(
        "{{lmax: 8, instrument.noise_uk_arcmin: 1, campaign.variants: {{a: {{}}, b: {}}}}}",
        second))));
  };
  check_mentions(warnings("{instrument.beam_fwhm_arcmin: 5}"), "a and b differ in instrument");
  CHECK(warnings("{instrument.beam_fwhm_arcmin: 5, campaign.noise_seed: 1}").empty());
  CHECK(warnings("{spectra.r: 1}").empty());
}

TEST_CASE("variants that would be the same splits get a warning") {
  const auto warnings = [](const char* second) {
    return joined(variant_warnings(configs_of(
        fmt::format("{{lmax: 8, instrument.noise_uk_arcmin: 1, output.products: [observed_map], "
                    "campaign.variants: {{a: {{}}, b: {}}}}}",
                    second))));
  };
  for (const char* same : {"{}", "{campaign.noise_seed: 0, campaign.count: 5}"}) {
    check_mentions(warnings(same), "a and b make the same observed_map, with the same noise");
  }
  for (const char* other : {"{campaign.noise_seed: 1}", "{campaign.first: 1}", "{spectra.r: 1}",
                            "{output.products: [phi_alm]}"}) {
    CHECK(warnings(other).empty());
  }
}

TEST_CASE("an observed_map that its grid cannot hold gets a warning, unless the beam sees to it") {
  const auto warnings = [](const std::string& lines) {
    const std::string yaml = "lmax: 768\noutput.products: [observed_map]\n" + lines;
    return joined(prepare(configs_of(yaml).base).diagnostics.warnings);
  };
  for (const char* coarse :
       {"grid.nside: 128", "grid.nside: 128\ninstrument.beam_fwhm_arcmin: 30",
        "grid: {type: equiangular, nphi: 800}", "grid: {type: car, resolution_arcmin: 30}"}) {
    check_mentions(warnings(coarse), "observed_map has power up to lmax = 768");
  }
  for (const char* fine : {"grid.nside: 256", "grid.nside: 128\ninstrument.beam_fwhm_arcmin: 90",
                           "grid: {type: car, resolution_arcmin: 12}"}) {
    CHECK(warnings(fine).empty());
  }
  // The advice for other maps must not lead there.
  CHECK(warnings_of("grid.nside: 4").ends_with("For spectra use lensed_alm\n"));
}

TEST_CASE("phi_cl is refused without a spectrum of phi") {
  const Folder folder;
  folder.write("cls.dat", rows_of(planck2018_spectra(), "TT EE TE", Scaling::camb, 100));
  const Config config = small_config(
      folder, "spectra.unlensed: cls.dat\nlensing.method: none\noutput.products: [phi_cl]");
  check_mentions(refusal([&] { prepare(config); }), "has no spectrum of the lensing potential");
}

TEST_CASE("a table that changes between being read and being hashed is found") {
  const Folder folder;
  folder.write("beam.txt", "0 1\n60 0.5\n");
  const Config config = small_config(folder, "instrument.beam: beam.txt");
  const Identity tables = prepare(config).tables;
  CHECK_NOTHROW(require_same_tables(config, tables, Identifier(config).campaign()));
  folder.write("beam.txt", "0 1\n60 0.6\n");
  check_mentions(
      refusal([&] { require_same_tables(config, tables, Identifier(config).campaign()); }),
      "instrument.beam: the file has changed");
}

}  // namespace
}  // namespace spinlens::config
