#include "core/nufft/stencil.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <complex>
#include <numbers>

namespace spinlens::testing {
namespace {

TEST_CASE("a stencil reproduces every frequency at every position to its epsilon") {
  for (const int lmax : {3, 64, 700, 2560, 5120}) {
    for (double epsilon = 1e-3; epsilon > 5e-14; epsilon /= 3.1) {
      const Stencil stencil(lmax, epsilon);
      const auto correction = stencil.correction(lmax + 1, stencil.length());
      int failures = 0;
      for (int k = lmax; k >= 0; k -= 1 + (lmax - k) / 4 + lmax / 200) {
        for (int sixteenth = 0; sixteenth < 16; ++sixteenth) {
          const double cells = sixteenth / 16.0;
          const Stencil::Taps taps = stencil.taps(cells);
          std::complex<double> sum = 0;
          for (int i = 0; i < stencil.width(); ++i) {
            const double turns = (taps.first + i - cells) * k / stencil.length();
            sum += taps.weight[i] * std::polar(correction[k], 2 * std::numbers::pi * turns);
          }
          failures += std::abs(sum - 1.0) <= epsilon ? 0 : 1;
        }
      }
      CAPTURE(lmax);
      CAPTURE(epsilon);
      CHECK(failures == 0);
    }
  }
}

}  // namespace
}  // namespace spinlens::testing
