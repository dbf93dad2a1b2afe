#include "core/harmonics/alm_columns.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>
#include <vector>

namespace spinlens::testing {
namespace {

TEST_CASE("a filtered column refuses unusable numbers, except where the filter is zero") {
  Alm alm(3);
  alm(2, 1) = {1e40, -3};
  std::vector<Complex> column(4, 7.0);
  const auto read = [&](double at_three) { filtered("E", alm, {1, 1, 2, at_three, 1})(1, column); };
  for (const Complex bad : {Complex(NAN, 0), Complex(0, INFINITY), Complex(-1.6375e30, 0)}) {
    alm(3, 1) = bad;
    read(0);
    CHECK(column == std::vector<Complex>{0, {2e40, -6}, 0, 0});
  }
  alm(2, 1) = 1;
  for (const Complex bad : {Complex(NAN, 0), Complex(0, INFINITY), Complex(-1.6375e30, 0)}) {
    alm(3, 1) = bad;
    CHECK_THROWS_AS(read(1e-20), std::invalid_argument);
  }
  alm(3, 1) = 1e20;
  CHECK_THROWS_AS(read(1e300), std::invalid_argument);
}

}  // namespace
}  // namespace spinlens::testing
