#include <doctest/doctest.h>

#include "support/operators.hpp"

namespace spinlens::testing {
namespace {

// The weighted sum of cos(theta)^degree, over its integral.
double integral_of_power(const Geometry& grid, int degree) {
  std::vector<double> weights(grid.pixel_count());
  grid.weights(weights);
  const Points at = centres(grid);
  long double sum = 0;
  for (std::size_t p = 0; p < weights.size(); ++p) {
    sum += weights[p] * std::pow(std::cos(static_cast<long double>(at.theta[p])), degree);
  }
  return static_cast<double>(sum * (degree + 1) / (4 * std::numbers::pi));
}

TEST_CASE("Gauss-Legendre rings integrate the highest power of cos(theta) that they should") {
  for (const int rings : {1, 2, 3, 24, 25, 26, 27, 501, 2000, 20001}) {
    CAPTURE(rings);
    CHECK(std::abs(integral_of_power(GaussLegendre{rings, 1}, 0) - 1) < 1e-15);
    CHECK(std::abs(integral_of_power(GaussLegendre{rings, 1}, 2 * rings - 2) - 1) < 1e-13);
  }
}

TEST_CASE("n equally spaced rows integrate every power below n, with or without the poles") {
  for (int rows = 2; rows <= 135; rows += rows < 20 ? 1 : 23) {
    const double step = 180.0 / rows;
    for (int degree = 0; degree < rows; degree += 2) {
      INFO(rows, " rows, degree ", degree);
      CHECK(std::abs(integral_of_power(Equiangular{rows, 2}, degree) - 1) < 1e-13);
      const PlateCarree fejer{rows, 2, step / 2 - 90, 0, step, 180};
      CHECK(std::abs(integral_of_power(fejer, degree) - 1) < 1e-13);
    }
  }
}

TEST_CASE("rings keep the order in which they were given") {
  const Points at = centres(Rings{{2, 1}, {2, 1}, {-1, 7}});
  CHECK(at.theta == std::vector<double>{2, 2, 1});
  const double pi = std::numbers::pi;
  CHECK(l2_error(at.phi, std::vector{2 * pi - 1, pi - 1, 7 - 2 * pi}) < 1e-15);
}

TEST_CASE("a patch has the same pixels however its limits are written") {
  const auto longitudes = [](double west, double east) {
    std::vector<double> degrees =
        centres(Car{1200, CarVariant::cc, {{-10, 10}}, {{west, east}}}).phi;
    for (double& angle : degrees) angle = std::round(angle * 180 / std::numbers::pi);
    return degrees;
  };
  CHECK(longitudes(-40, 60) == std::vector<double>{60, 40, 20, 0, 340});
  CHECK(longitudes(320, 60) == longitudes(-40, 60));
  CHECK(longitudes(160, 220) == std::vector<double>{220, 200, 180});
  CHECK(longitudes(160, -140) == longitudes(160, 220));
  CHECK(longitudes(0, 360).size() == 18);
}

TEST_CASE("grids that do not exist are refused with their numbers") {
  const auto refuses = [](const char* message, const auto& grid) {
    CHECK_THROWS_WITH_AS(Geometry{grid}, doctest::Contains(message), std::invalid_argument);
  };
  refuses("ntheta is 0", GaussLegendre{0, 4});
  refuses("theta[1] is 4, but must lie in [0, pi]", Rings{{1, 4}, {3}});
  refuses("nphi has 2 values, but must have one, or one for each of the 3",
          Rings{{1, 1, 2}, {3, 4}});
  refuses("nphi[0] is 0", Rings{{1}, {0}});
  refuses("weights[0] is nan", Rings{{1}, {1}, {}, {NAN}});
  refuses("from declination 80 to 100", PlateCarree{3, 1, 80, 0, 10, 10});
  refuses("the steps are 0 degrees", PlateCarree{3, 1, 0, 0, 0, 10});
  refuses("right_ascension is [10, 10]", Car{60, CarVariant::cc, {}, {{10, 10}}});
  refuses("holds no column of 60 arcmin", Car{60, CarVariant::cc, {}, {{10.1, 10.2}}});
}

}  // namespace
}  // namespace spinlens::testing
