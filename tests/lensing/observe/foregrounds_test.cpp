#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

#include <spinlens/lensing/pseudo_cl.hpp>
#include <spinlens/lensing/simulator.hpp>

namespace spinlens::test {
namespace {

Settings two_channels(Foreground foreground) {
  return {.lmax = 8,
          .model = {.unlensed = planck2018_spectra()},
          .grid = Healpix{8},
          .channels = {{"a", {.frequency_ghz = 100, .splits = 2}}, {"b", {.frequency_ghz = 353}}},
          .foregrounds = {std::move(foreground)}};
}

Array foreground_map(const Settings& settings, const std::string& channel) {
  Simulator simulator(settings);
  Realization whole;
  simulator.realize(3, {Product::foreground_map}, {}, whole);
  Array part;
  simulator.realize_part({Product::foreground_map, channel}, part);
  return part;
}

TEST_CASE("the Sunyaev-Zeldovich effect is -2 y T at low frequencies, and vanishes at 217.5 GHz") {
  const FrequencyLaw law{Law::tsz};
  CHECK(law.at(0.01) == doctest::Approx(-2 * 2.7255e6));
  CHECK(law.at(217.4) < 0);
  CHECK(law.at(217.6) > 0);
}

TEST_CASE("a given foreground is asked for with the index and the channel") {
  Alm monopole(0);
  const auto given = [&](std::int64_t index, const std::string& channel, const Execution&) {
    monopole(0, 0) =
        std::sqrt(4 * std::numbers::pi) * static_cast<double>(channel == "b" ? index : 1);
    return Teb<AlmView>{monopole};
  };
  const Settings settings =
      two_channels({.name = "one", .given = given, .scale = {{"", 2}, {"b", 5}}});
  CHECK(foreground_map(settings, "a").real[7] == doctest::Approx(2));
  CHECK(foreground_map(settings, "b").real[7] == doctest::Approx(15));
  CHECK_THROWS_AS(foreground_map(settings, "a_split0"), std::invalid_argument);
}

TEST_CASE("two channels see one drawn field, with the product of their factors as its spectrum") {
  Spectra cl;
  cl.resize(8);
  cl.tt[3] = 4;
  const Settings settings =
      two_channels({.name = "one", .spectra = {{"", cl}}, .scale = {{"a", 2}, {"b", -3}}});
  CHECK(drawn_foreground_spectra(settings, "a", "b").tt[3] == doctest::Approx(-24));
  const Array a = foreground_map(settings, "a"), b = foreground_map(settings, "b");
  CHECK(b.real[100] / a.real[100] == doctest::Approx(-1.5));

  const std::vector<double> weight(768, 0.5);
  std::vector<double> found(6 * 9L);
  pseudo_cl({a.real, 3}, settings.grid, weight, {found, 6}, {b.real, 3});
  CHECK(found[3] < -0.1);
  CHECK(std::abs(found[4]) < 1e-9);
}

TEST_CASE("a foreground that cannot be made is refused") {
  const auto check = [](const Foreground& foreground, const char* words) {
    CHECK_THROWS_WITH_AS(foreground_map(two_channels(foreground), "a"), doctest::Contains(words),
                         std::invalid_argument);
  };
  Spectra cl;
  cl.resize(7);
  check({.name = "one"}, "has no spectra, tracer or given field");
  check({.name = "one", .tracer = "cib"}, "there is no tracer 'cib'");
  check({.name = "one", .spectra = {{"", cl}}}, "end at l = 7");
  check({.name = "one", .scale = {{"a", 1}}}, "no scale for the channel 'b'");
  check({.name = "one", .law = {Law::dust}}, "its law gives the factor");
  check({.name = "o/e"}, "o/e");
}

TEST_CASE("the apodized weight of a band rises from its edges, and white power keeps its level") {
  const Geometry band = Car{60, CarVariant::fejer1, {{-60, 20}}};
  const std::vector<double> weight = apodized_weight(band, std::vector(band.pixel_count(), 1.0));
  const auto at_row = [&](std::size_t row) { return weight[360 * row]; };
  CHECK(at_row(0) < 0.02);
  CHECK(at_row(79) < 0.02);
  CHECK(at_row(40) == doctest::Approx(1));
  double squares = 0;
  for (std::size_t row = 0; row < 80; ++row) {
    if (row < 40) CHECK(at_row(row) <= at_row(row + 1));
    const double step = std::numbers::pi / 180;
    squares +=
        std::pow(at_row(row), 2) * std::cos((static_cast<double>(row) - 59.5) * step) * step / 2;
  }
  const std::vector<double> white(6 * 150L, 1.0);
  std::vector<double> expected(6 * 11L);
  expected_pseudo_cl({white, 6}, band, weight, {expected, 6});
  CHECK(expected[10] == doctest::Approx(squares).epsilon(1e-3));
}

}  // namespace
}  // namespace spinlens::test
