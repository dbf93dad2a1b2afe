#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <stdexcept>

#include <spinlens/lensing/estimators.hpp>

#include "support/random_alm.hpp"

namespace spinlens {
namespace {

constexpr double kInfinite = std::numeric_limits<double>::infinity();

// Planck's spectra with noise, which is `value` outside each field's range.
Spectra total_within(int lmax, const Teb<std::array<int, 2>>& ranges, double value = kInfinite) {
  Spectra total = planck2018_spectra();
  total.resize(lmax);
  const auto limit = [&](std::vector<double>& cl, std::array<int, 2> range) {
    for (int l = 0; l <= lmax; ++l) cl[l] = l < range[0] || l > range[1] ? value : cl[l] + 1e-5;
  };
  limit(total.tt, ranges.t);
  limit(total.ee, ranges.e);
  limit(total.bb, ranges.b);
  return total;
}

TEST_CASE("fields with different ranges respond only where their multipoles form triangles") {
  // At this size, the rounding outside the triangles is too large to be told from a response.
  constexpr int kLmax = 600;
  const Teb<std::array<int, 2>> ranges{{2, 200}, {300, 600}, {450, 500}};
  struct Case {
    Estimator estimator;
    std::array<int, 2> phi, curl;
  };
  for (const Case& known :
       {Case{Estimator::tt, {1, 400}, {2, 398}}, Case{Estimator::te, {100, 800}, {101, 799}},
        Case{Estimator::tb, {251, 699}, {250, 700}}, Case{Estimator::eb, {1, 1099}, {2, 1100}}}) {
    const Reconstruction options{.estimator = known.estimator, .lmax_phi = 2 * kLmax};
    const QuadraticEstimator dropped(planck2018_spectra(), total_within(kLmax, ranges), options);
    const QuadraticEstimator noisy(planck2018_spectra(), total_within(kLmax, ranges, 1e30),
                                   options);
    const auto check = [](const auto& values, const auto& limit, std::array<int, 2> range) {
      int wrong = 0;
      for (int l = 0; l < std::ssize(values); ++l) {
        const bool responds = l >= range[0] && l <= range[1];
        wrong += (responds ? std::abs(values[l] / limit[l] - 1) < 1e-6 : values[l] == 0) ? 0 : 1;
      }
      CHECK(wrong == 0);
    };
    CAPTURE(known.phi[1]);
    check(dropped.norm().phi, noisy.norm().phi, known.phi);
    check(dropped.norm().curl, noisy.norm().curl, known.curl);
    check(dropped.n0().phi, noisy.n0().phi, known.phi);
    check(dropped.n0().curl, noisy.n0().curl, known.curl);
  }
}

TEST_CASE("a field needs to reach only the last multipole that has weight") {
  const QuadraticEstimator estimator(planck2018_spectra(),
                                     total_within(24, {{2, 10}, {2, 24}, {2, 24}}), {});
  const Alm e = testing::random_alm(24, 2);
  const auto estimate = [&](int t_lmax) {
    const Alm t = testing::random_alm(t_lmax, 1);
    Alm phi(24);
    estimator.estimate({t, e, {}}, {phi, {}});
    return phi(7, 3);
  };
  CHECK(std::abs(estimate(10) / estimate(24) - 1.0) < 1e-12);
  CHECK_THROWS_WITH_AS(estimate(9), "T ends at l = 9, but its total_cl is finite up to 10",
                       std::invalid_argument);
}

}  // namespace
}  // namespace spinlens
