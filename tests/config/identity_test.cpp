#include "config/identity.hpp"

#include "fixtures.hpp"

namespace spinlens::config {
namespace {

Identity identity_of(const std::string& yaml) {
  return Identifier(configs_of(yaml).base).campaign();
}

TEST_CASE("the digest is frozen") {
  const Identity identity = identity_of("{lmax: 64, lensing.epsilon: 0.00001, spectra.r: 1e-2}");
  CHECK(identity ==
        Identity{{"lensing.epsilon", "1.0e-05"}, {"lmax", "64"}, {"spectra.r", "0.01"}});
  // printf 'lensing.epsilon: 1.0e-05\nlmax: 64\nspectra.r: 0.01\n' | xxh128sum
  CHECK(digest(identity) == "f0dd2704ab3854fd47914292209e2474");
}

TEST_CASE("the digest leaves out defaults, indices, products and the directory") {
  CHECK(identity_of(R"({lmax: 64, lmax_buffer: 1984, grid.nside: 1024, spectra.r: 0.0,
                        lensing.alm_epsilon: 0.001,
                        campaign: {seed: 1, phi_seed: 1, first: 5, count: 9},
                        output: {directory: x, products: [phi_alm]}})") ==
        identity_of("{lmax: 64, campaign.seed: 1}"));
  CHECK(identity_of("{lmax: 64, lensing.alm_epsilon: 1e-5}").at("lensing.alm_epsilon") ==
        "1.0e-05");
}

TEST_CASE("differences name each key with both values") {
  const auto lines = differences(identity_of("{lmax: 8, campaign.seed: 1, spectra.lmin: 3}"),
                                 identity_of("{lmax: 8, campaign.seed: 2, output.format: fits}"));
  CHECK(joined(lines) ==
        "campaign.seed: was 1, is now 2\n"
        "output.format: was the default, is now fits\n"
        "spectra.lmin: was 3, is now the default\n");
}

TEST_CASE("an input counts by its content, not by its path") {
  const Folder folder;
  folder.write("a", "2 1\n3 1\n");
  folder.write("b", "2 1\n3 1\n");
  folder.write("c", "2 1\n3 2\n");
  for (const char* key : {"spectra.unlensed", "spectra.tensor", "spectra.curl", "input.cmb_alm",
                          "input.kappa_window", "instrument.beam"}) {
    const auto with = [&](const char* file) {
      return digest(
          Identifier(folder.config(fmt::format("lmax: 8\n{}: {}\nlmax_buffer: 0", key, file)))
              .campaign());
    };
    CHECK(with("a") == with("b"));
    CHECK(with("a") != with("c"));
    check_mentions(refusal([&] { with("absent"); }), fmt::format("survey.yaml:2:1: {}: ", key));
  }
}

TEST_CASE("{index} follows the sky of its field") {
  const Folder folder;
  for (const char* name : {"cmb0", "cmb1", "phi0"}) folder.write(name, name);
  Identifier identifier(folder.config(
      "{lmax: 8, campaign.share_phi: 2, input: {cmb_alm: 'cmb{index}', phi_alm: 'phi{index}'}}"));
  CHECK(identifier.varies());
  const Identity first = identifier.realization(0);
  const Identity second = identifier.realization(1);
  CHECK(first.at("input.phi_alm") == second.at("input.phi_alm"));
  CHECK(first.at("input.cmb_alm") != second.at("input.cmb_alm"));
  CHECK(first.at("lmax") == "8");
  check_mentions(refusal([&] { identifier.realization(2); }), "cmb2: cannot be read");
}

}  // namespace
}  // namespace spinlens::config
