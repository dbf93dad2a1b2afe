#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

#include <spinlens/lensing/model.hpp>

#include "support/models.hpp"

namespace spinlens::test {
namespace {

double as_plotted(const std::vector<double>& cl, int l, double power = 1) {
  return cl[l] * std::pow(l * (l + 1.0), power) / (2 * std::numbers::pi);
}

doctest::Approx table_value(double value) { return doctest::Approx(value).epsilon(1e-14).scale(0); }

TEST_CASE("the built-in spectra are the rows of their tables, as raw C_l") {
  const Spectra& c = planck2018_spectra();
  REQUIRE(c.lmax() == 16000);
  CHECK(c.tt[1] == 0);
  CHECK(as_plotted(c.tt, 2) == table_value(0.101536E+04));
  CHECK(as_plotted(c.ee, 3) == table_value(0.396387E-01));
  CHECK(c.bb[100] == 0);
  CHECK(as_plotted(c.te, 4) == table_value(0.275334E+01));
  CHECK(as_plotted(c.pp, 10000, 2) == table_value(0.160530E-09));
  CHECK(as_plotted(c.tp, 10200, 1.5) == table_value(0.458949E-08));
  CHECK(as_plotted(c.pp, 16000, 2) == table_value(0.730461E-10));
  CHECK(as_plotted(c.ep, 2, 1.5) == table_value(-0.122240E-04));
  CHECK(as_plotted(c.tt, 10125) == table_value(0.75 * 0.148093E-02 + 0.25 * 0.141892E-02));

  const Spectra& tensor = planck2018_tensor_spectra();
  REQUIRE(tensor.lmax() == 3000);
  CHECK(as_plotted(tensor.bb, 2) == table_value(0.149054E-01));
  CHECK(as_plotted(tensor.te, 3000) == table_value(0.584685E-04));
  CHECK(check_covariance({c, tensor}, 16000).empty());
}

TEST_CASE("a negligible violation is clipped or clamped, with a note") {
  SkyModel model{planck2018_spectra()};
  Spectra& c = model.unlensed;
  c.ee[8000] *= -1;
  c.te[9000] = 1.5 * std::sqrt(c.tt[9000] * c.ee[9000]);
  CHECK(check_covariance(model, 7999).empty());
  const auto notes = check_covariance(model, 10000);
  REQUIRE(notes.size() == 1);
  CHECK(notes[0].find("at 2 of its degrees, from l = 8000") != std::string::npos);

  const Spectra drawn = drawn_spectra(model, 9000);
  CHECK(drawn.ee[8000] == 0);
  CHECK(drawn.tt[9000] == table_value(c.tt[9000]));
  CHECK(drawn.ee[9000] == table_value(c.ee[9000]));
}

TEST_CASE("a covariance that is really not positive is an error that names the l") {
  SkyModel model{planck2018_spectra(), planck2018_tensor_spectra()};
  Spectra& c = model.unlensed;
  SUBCASE("negative power") { c.ee[700] *= -1; }
  SUBCASE("negative B-modes") { c.bb[700] = -1e-9; }
  SUBCASE("TE too large") { c.te[700] = 1.01 * std::sqrt(c.tt[700] * c.ee[700]); }
  SUBCASE("TP without PP") { c.pp[700] = 0; }
  SUBCASE("each pair is possible, but not the three together") {
    c.te[700] = 0.9 * std::sqrt(c.tt[700] * c.ee[700]);
    c.tp[700] = 0.9 * std::sqrt(c.tt[700] * c.pp[700]);
    c.ep[700] = -0.9 * std::sqrt(c.ee[700] * c.pp[700]);
  }
  SUBCASE("not a number") { c.ep[700] = std::nan(""); }
  SUBCASE("in the tensors") { model.tensor.tt[700] *= -1; }
  SUBCASE("in the curl") {
    model.curl = c.pp;
    model.curl[700] *= -1;
  }
  CHECK_NOTHROW(check_covariance(model, 699));
  CHECK_THROWS_WITH_AS(check_covariance(model, 700), doctest::Contains("l = 700"),
                       std::invalid_argument);
}

TEST_CASE("zero variance and full correlation are allowed, without a note") {
  SkyModel model;
  model.unlensed.resize(3);
  model.unlensed.tt = {0, 0, 0, 3};
  model.unlensed.ee = {0, 0, 2, 7};
  model.unlensed.te = {0, 0, 0, -std::sqrt(21.0)};
  CHECK(check_covariance(model, 3).empty());
  const auto fields = draw_all(model, 3, {}, {});
  CHECK(fields[kSkyT](2, 1) == 0.0);
  CHECK(fields[kSkyE](2, 1) != 0.0);
  CHECK(std::abs(fields[kSkyE](3, 1) + std::sqrt(7 / 3.0) * fields[kSkyT](3, 1)) < 1e-6);
  CHECK(SkyDrawer(model, 3).nonzero_fields() == FieldNames{"T", "E"});
}

}  // namespace
}  // namespace spinlens::test
