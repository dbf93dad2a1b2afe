// A Gaussian sky is a sum of independent modes, each times a number of unit variance. So the mean
// and the variance of a quadratic estimate are finite sums over the modes, with no scatter.
#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <vector>

#include <spinlens/lensing/estimators.hpp>
#include <spinlens/lensing/lens.hpp>

#include "support/fields.hpp"
#include "support/random_alm.hpp"

namespace spinlens {
namespace {

const Execution kOneThread{.threads = 1};

// Each spectrum has its own slope, and T and E are correlated.
Spectra sloped_spectra(int lmax, double noise) {
  Spectra cl;
  cl.resize(lmax);
  for (int l = 2; l <= lmax; ++l) {
    cl.tt[l] = 40.0 / (l * l) + noise;
    cl.ee[l] = 3.0 / l + 2 * noise;
    cl.bb[l] = 3 * noise;
    cl.te[l] = (l - 2.5) / (l * l);
  }
  return cl;
}

Teb<Alm> zero_sky(int lmax) { return {Alm(lmax), Alm(lmax), Alm(lmax)}; }

Teb<AlmView> views_of(const Teb<Alm>& sky) { return {sky.t, sky.e, sky.b}; }

std::vector<Teb<Alm>> modes_of_order(const Spectra& cl, int m) {
  constexpr double kHalfPower = 1 / std::numbers::sqrt2;
  const auto parts =
      m == 0 ? std::vector<Complex>{1} : std::vector<Complex>{{kHalfPower, 0}, {0, kHalfPower}};
  std::vector<Teb<Alm>> modes;
  for (int l = std::max(m, 2); l <= cl.lmax(); ++l) {
    const auto add = [&](double t, double e, double b) {
      for (const Complex part : parts) {
        Teb<Alm>& mode = modes.emplace_back(zero_sky(cl.lmax()));
        mode.t(l, m) = t * part;
        mode.e(l, m) = e * part;
        mode.b(l, m) = b * part;
      }
    };
    const double e_with_t = cl.te[l] / std::sqrt(cl.tt[l]);
    add(std::sqrt(cl.tt[l]), e_with_t, 0);
    add(0, std::sqrt(cl.ee[l] - e_with_t * e_with_t), 0);
    if (cl.bb[l] > 0) add(0, 0, std::sqrt(cl.bb[l]));
  }
  return modes;
}

// Adds the estimates of one sky to `sum`, with this weight.
void add_estimates(const QuadraticEstimator& estimator, const Teb<Alm>& sky, double weight,
                   Potentials<Alm>& sum) {
  Alm phi(sum.phi.lmax());
  Alm curl(sum.curl.lmax());
  estimator.estimate(views_of(sky), {phi, curl}, QuadraticEstimator::Input::unfiltered, kOneThread);
  for (std::size_t i = 0; i < phi.values().size(); ++i) {
    sum.phi.values()[i] += weight * phi.values()[i];
    sum.curl.values()[i] += weight * curl.values()[i];
  }
}

TEST_CASE("to first order, the mean of every estimator is the lens and its curl") {
  constexpr int kLmax = 4;
  constexpr int kLmaxPhi = 3;
  constexpr double kStep = 1e-2;
  const Spectra cl = sloped_spectra(kLmax, 0);
  const auto lens_of = [](double size) -> Potentials<Alm> {
    return {testing::random_alm(kLmaxPhi, 1, size, 0, 2),
            testing::random_alm(kLmaxPhi, 2, size, 0, 2)};
  };
  // Between opposite lenses, all but the first order of an estimate cancels.
  std::vector<std::pair<double, Teb<Alm>>> weighted_skies;
  for (const double step : {kStep, -kStep}) {
    const Potentials<Alm> lens = lens_of(step);
    for (int m = 0; m <= kLmax; ++m) {
      for (const Teb<Alm>& mode : modes_of_order(cl, m)) {
        Teb<Alm>& lensed = weighted_skies.emplace_back(0.5 / step, zero_sky(kLmax)).second;
        lens_alm({views_of(mode), lens.phi, lens.curl}, {lensed.t, lensed.e, lensed.b},
                 {.method = Method::gradient, .epsilon = 1e-11, .alm_epsilon = 1e-9}, kOneThread);
      }
    }
  }

  const Potentials<Alm> expected = lens_of(1);
  for (std::size_t which = 0; which < kEstimatorNames.size(); ++which) {
    CAPTURE(which);
    const QuadraticEstimator estimator(
        cl, sloped_spectra(kLmax, 0.1),
        {.estimator = static_cast<Estimator>(which), .lmax_phi = kLmaxPhi}, 1e-11, kOneThread);
    Potentials<Alm> mean{Alm(kLmaxPhi), Alm(kLmaxPhi)};
    for (const auto& [weight, sky] : weighted_skies) add_estimates(estimator, sky, weight, mean);
    CHECK(testing::l2_error(mean.phi.values(), expected.phi.values()) < 1e-7);
    CHECK(testing::l2_error(mean.curl.values(), expected.curl.values()) < 1e-7);
  }
}

TEST_CASE("N0 is the variance of the estimates of a Gaussian sky") {
  constexpr int kLmax = 3;
  constexpr int kLmaxPhi = 5;
  const Spectra total = sloped_spectra(kLmax, 0.1);
  const QuadraticEstimator estimator(sloped_spectra(kLmax, 0), total, {.lmax_phi = kLmaxPhi}, 1e-11,
                                     kOneThread);
  // The variance is the same at every M, and only modes of one order meet at M = 0.
  Potentials<std::vector<double>> variance{std::vector<double>(kLmaxPhi + 1),
                                           std::vector<double>(kLmaxPhi + 1)};
  Alm phi(kLmaxPhi);
  Alm curl(kLmaxPhi);
  for (int m = 0; m <= kLmax; ++m) {
    const std::vector<Teb<Alm>> modes = modes_of_order(total, m);
    for (std::size_t i = 0; i < modes.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        estimator.estimate(views_of(modes[i]), views_of(modes[j]), {phi, curl},
                           QuadraticEstimator::Input::unfiltered, kOneThread);
        const int pairings = i == j ? 2 : 4;
        for (int l = 0; l <= kLmaxPhi; ++l) {
          variance.phi[l] += pairings * std::norm(phi(l, 0));
          variance.curl[l] += pairings * std::norm(curl(l, 0));
        }
      }
    }
  }
  for (int l = 2; l <= kLmaxPhi; ++l) {
    CAPTURE(l);
    CHECK(std::abs(variance.phi[l] / estimator.n0().phi[l] - 1) < 1e-8);
    CHECK(std::abs(variance.curl[l] / estimator.n0().curl[l] - 1) < 1e-8);
  }
}

TEST_CASE("fields that are divided by their total power already give the same estimates") {
  constexpr int kLmax = 12;
  const Spectra total = sloped_spectra(kLmax, 0.1);
  const QuadraticEstimator estimator(sloped_spectra(kLmax, 0), total, {});
  Teb<Alm> sky{testing::random_alm(kLmax, 1, 1, 0, 2), testing::random_alm(kLmax, 2, 1, 0, 2),
               testing::random_alm(kLmax, 3, 1, 0, 2)};
  Potentials<Alm> expected{Alm(kLmax), Alm(kLmax)};
  add_estimates(estimator, sky, 1, expected);
  for (int l = 2; l <= kLmax; ++l) {
    for (int m = 0; m <= l; ++m) {
      sky.t(l, m) /= total.tt[l];
      sky.e(l, m) /= total.ee[l];
      sky.b(l, m) /= total.bb[l];
    }
  }
  Alm curl(kLmax);
  estimator.estimate(views_of(sky), {{}, curl}, QuadraticEstimator::Input::filtered,
                     {.threads = 2});
  CHECK(testing::l2_error(curl.values(), expected.curl.values()) < 1e-12);
  CHECK(std::abs(curl(7, 3)) > 0);
}

}  // namespace
}  // namespace spinlens
