#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include <spinlens/lensing/theory.hpp>

#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

Spectra planck_up_to(int lmax) {
  Spectra cl = planck2018_spectra();
  cl.resize(lmax);
  return cl;
}

/// Racah's sum.
double wigner_3j(int a, int b, int c, int ma, int mb, int mc) {
  if (c < std::abs(a - b) || c > a + b || std::abs(ma) > a || std::abs(mc) > c) return 0;
  const auto f = [](int n) { return std::tgamma(n + 1.0L); };
  long double sum = 0;
  for (int k = std::max({0, b - c - ma, a - c + mb}); k <= std::min({a + b - c, a - ma, b + mb});
       ++k) {
    sum += (k % 2 == 0 ? 1 : -1) / (f(k) * f(c - b + k + ma) * f(c - a + k - mb) *
                                    f(a + b - c - k) * f(a - k - ma) * f(b - k + mb));
  }
  const long double norm = f(a + b - c) * f(a - b + c) * f(b + c - a) / f(a + b + c + 1) *
                           f(a + ma) * f(a - ma) * f(b + mb) * f(b - mb) * f(c + mc) * f(c - mc);
  return static_cast<double>(((a - b - mc) % 2 == 0 ? 1 : -1) * std::sqrt(norm) * sum);
}

/// How phi at lp couples a field of this spin from l2 to l, at first order in harmonic space.
double coupling(int spin, int l, int lp, int l2) {
  return (lp * (lp + 1) + l2 * (l2 + 1) - l * (l + 1)) / 2.0 *
         std::sqrt((2 * lp + 1) * (2 * l2 + 1) / (4 * std::numbers::pi)) *
         wigner_3j(l, lp, l2, spin, 0, -spin);
}

TEST_CASE("weak lensing of a small sky agrees with the harmonic sums over 3j symbols") {
  const int band_limit = 14;
  Spectra cl = planck_up_to(band_limit);
  double deflection = 0;
  for (int l = 0; l <= band_limit; ++l) {
    deflection += l * (l + 1) * (2 * l + 1) * cl.pp[l] / (8 * std::numbers::pi);
  }
  const Spectra lensed = theory::lensed_spectra(cl, 20, {.exact_at_low_l = true}, {});
  cl.resize(20);
  for (int l = 2; l <= 20; ++l) {
    double tt = -l * (l + 1) * deflection * cl.tt[l];
    double te = -(l * (l + 1) - 2) * deflection * cl.te[l];
    double bb = 0;
    for (int lp = 2; lp <= band_limit; ++lp) {
      for (int l2 = 2; l2 <= band_limit; ++l2) {
        const double spin0 = coupling(0, l, lp, l2);
        const double spin2 = coupling(2, l, lp, l2);
        tt += spin0 * spin0 * cl.pp[lp] * cl.tt[l2];
        te += spin0 * spin2 * cl.pp[lp] * cl.te[l2];
        const double crossed = coupling(0, l, l2, lp) * cl.tp[lp];
        tt += spin0 * crossed * cl.tp[l2];
        te += spin2 * crossed * cl.ep[l2];
        if ((l + lp + l2) % 2 == 0) continue;
        bb += spin2 * spin2 * cl.pp[lp] * cl.ee[l2] -
              spin2 * coupling(2, l, l2, lp) * cl.ep[lp] * cl.ep[l2];
      }
    }
    CAPTURE(l);
    // The gain and the loss of power nearly cancel, so the loss sets the scale.
    const double loss = l * (l + 1) * deflection * cl.tt[l];
    CHECK(std::abs(lensed.tt[l] - cl.tt[l] - tt) < 1e-4 * (loss + std::abs(tt)));
    CHECK(std::abs((lensed.te[l] - cl.te[l]) / te - 1) < 2e-4);
    CHECK(std::abs(lensed.bb[l] / bb - 1) < 1e-4);
  }
}

TEST_CASE("lensing moves power between multipoles, and keeps its sum") {
  const Spectra cl = planck_up_to(300);
  const Spectra lensed = lensed_spectra(cl, 900);
  double temperature = 0;
  double polarization = 0;
  double moved_t = 0;
  double moved_p = 0;
  for (int l = 0; l <= 900; ++l) {
    const double t = (2 * l + 1) * (lensed.tt[l] - (l <= 300 ? cl.tt[l] : 0));
    const double p = (2 * l + 1) * (lensed.ee[l] + lensed.bb[l] - (l <= 300 ? cl.ee[l] : 0));
    temperature += t;
    polarization += p;
    moved_t += std::abs(t);
    moved_p += std::abs(p);
  }
  CHECK(std::abs(temperature) < 1e-6 * moved_t);
  CHECK(std::abs(polarization) < 1e-6 * moved_p);
}

TEST_CASE("the lensed spectra do not depend on the threads, nor on how far they are asked for") {
  const Spectra cl = planck_up_to(700);
  const Spectra one = lensed_spectra(cl, Execution{.threads = 1});
  CHECK(lensed_spectra(cl, Execution{.threads = 5}).bb == one.bb);
  CHECK(one.pp == cl.pp);
  const Spectra few = lensed_spectra(cl, 100);
  REQUIRE(few.lmax() == 100);
  for (int l = 2; l <= 100; ++l) CHECK(std::abs(few.bb[l] / one.bb[l] - 1) < 1e-5);
}

TEST_CASE("without a potential the spectra stay as they are") {
  Spectra cl = planck_up_to(50);
  cl.pp.assign(51, 0);
  CHECK(lensed_spectra(cl).tt == cl.tt);
  CHECK(lensed_spectra(cl).bb == cl.bb);
}

TEST_CASE("the theory takes the smallest spectra, and refuses broken ones") {
  for (int lmax = 0; lmax < 6; ++lmax) {
    CHECK(std::isfinite(lensed_spectra(planck_up_to(lmax)).bb[lmax]));
  }
  Spectra cl = planck_up_to(20);
  CHECK_THROWS_AS(lensed_spectra(cl, -1), std::invalid_argument);
  cl.ee[7] = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH_AS(lensed_spectra(cl), "EE is not finite at l = 7", std::invalid_argument);
  cl.ee.pop_back();
  CHECK_THROWS_WITH_AS(lensed_spectra(cl), "EE has 20 multipoles, but TT has 21",
                       std::invalid_argument);
}

}  // namespace
}  // namespace spinlens
