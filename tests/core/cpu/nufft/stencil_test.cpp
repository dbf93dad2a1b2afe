#include "core/plan/stencil.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <complex>
#include <numbers>

#include "support/fields.hpp"

namespace spinlens::testing {
namespace {

// The largest error of a wave of this frequency, over the positions in a cell.
double worst_error(const Stencil& stencil, int k) {
  const double correction = stencil.correction(k + 1, stencil.length()).back();
  double worst = 0;
  for (int sixteenth = 0; sixteenth < 16; ++sixteenth) {
    const double cells = sixteenth / 16.0;
    const Stencil::Taps taps = stencil.taps(cells);
    std::complex<double> sum = 0;
    for (int i = 0; i < stencil.width(); ++i) {
      const double turns = (taps.first + i - cells) * k / stencil.length();
      sum += taps.weight[i] * std::polar(correction, 2 * std::numbers::pi * turns);
    }
    worst = testing::worst_of({worst, std::abs(sum - 1.0)});
  }
  return worst;
}

TEST_CASE("a stencil reproduces every frequency at every position to its epsilon") {
  for (const int lmax : {3, 64, 700, 2560, 5120}) {
    for (double epsilon = 1e-3; epsilon > 5e-14; epsilon /= 3.1) {
      for (const Sampling sampling : {Sampling::anywhere, Sampling::on_rings}) {
        const Stencil stencil(lmax, epsilon, sampling);
        int failures = 0;
        for (int k = lmax; k >= 0; k -= 1 + (lmax - k) / 4 + lmax / 200) {
          failures += worst_error(stencil, k) <= epsilon ? 0 : 1;
        }
        CAPTURE(lmax);
        CAPTURE(epsilon);
        CHECK(failures == 0);
      }
    }
  }
}

TEST_CASE("the smoothed taps reproduce the value and the slope of every frequency") {
  constexpr int kLmax = 900;
  for (double epsilon = 1e-3; epsilon > 1e-11; epsilon /= 5.3) {
    const Stencil stencil(kLmax, epsilon, Sampling::on_rings);
    const std::vector<double> correction = stencil.smoothed_correction(kLmax + 1, stencil.length());
    int failures = 0;
    for (double cells = 0; cells < 1; cells += 1.0 / 16) {
      const auto [value, slope] = stencil.smoothed_taps(cells);
      for (int k = 1; k <= kLmax; k += 1 + std::min(k, kLmax - k) / 4) {
        const double per_cell = 2 * std::numbers::pi * k / stencil.length();
        const auto sum = [&](const Stencil::Taps& taps) {
          std::complex<double> total = 0;
          for (int i = 0; i < taps.count; ++i) {
            total +=
                taps.weight[i] * std::polar(correction[k], per_cell * (taps.first + i - cells));
          }
          return total;
        };
        failures += std::abs(sum(value) - 1.0) <= epsilon ? 0 : 1;
        failures += std::abs(sum(slope) / std::complex(0.0, per_cell) - 1.0) <= epsilon ? 0 : 1;
      }
    }
    CAPTURE(epsilon);
    CHECK(failures == 0);
  }
}

TEST_CASE("a stencil for a red spectrum has fewer samples, and knows its error for any other") {
  constexpr int kLmax = 2000;
  std::vector<double> red(kLmax + 1);
  for (int l = 0; l <= kLmax; ++l) red[l] = std::exp(-l / 200.0);
  for (const double epsilon : {1e-4, 1e-7, 1e-10, 1e-12}) {
    CAPTURE(epsilon);
    const Stencil stencil(kLmax, epsilon, Sampling::anywhere, red);
    const Stencil any(kLmax, epsilon, Sampling::anywhere);
    CHECK(stencil.least_length() * stencil.width() < any.least_length() * any.width());
    CHECK(stencil.error(red) <= epsilon);
    for (int l = kLmax; l >= 0; l -= 97) {
      std::vector<double> single(l + 1);
      single[l] = 1;
      // The polynomials for the window may add a tenth of epsilon.
      CHECK(worst_error(stencil, l) <= stencil.error(single) + 0.1 * epsilon);
    }
  }
}

}  // namespace
}  // namespace spinlens::testing
