#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "synthetic.hpp"

namespace spinlens::validate {
namespace {

int count_failures(SyntheticCampaign& campaign, int realizations, int trials) {
  int failures = 0;
  for (int i = 0; i < trials; ++i) {
    if (campaign.trial(realizations).verdict == Verdict::fail) ++failures;
  }
  return failures;
}

/// Lensed TT against a theory of 1, from spectra that are each one constant.
Comparison compare_constants(Hypothesis hypothesis, const std::vector<double>& values,
                             int lmax = 15) {
  hypothesis.lensed = true;
  hypothesis.theory = hypothesis.unlensed = hypothesis.scale = std::vector(lmax + 1, 1.0);
  Comparison comparison(hypothesis);
  Realization spectra = zero_spectra(lmax);
  std::fill_n(spectra[Product::unlensed_cl].real.begin(), lmax + 1, 1.0);
  for (std::size_t i = 0; i < values.size(); ++i) {
    std::fill_n(spectra[Product::lensed_cl].real.begin(), lmax + 1, values[i]);
    comparison.add(static_cast<std::int64_t>(i), spectra);
  }
  comparison.judge(0.05);
  return comparison;
}

TEST_CASE("a limit is the tolerance plus Student's t times the error of the mean") {
  const Band band = compare_constants({.tolerance = 0.01}, {1, 2, 3, 6}).bands.at(0);
  const double error = std::sqrt(14.0 / 3 / 4);
  CHECK(band.measured() == doctest::Approx(3));
  CHECK(band.error == doctest::Approx(error));
  CHECK(band.limit == doctest::Approx(0.01 + 3.182446 * error));
}

TEST_CASE("a Gaussian field's power is held against chi-squared, on either side") {
  // The 2.5% and 97.5% points for the 252 modes from l = 2 to 15 are 209.923 and 297.865.
  const Hypothesis gaussian{.errors = Errors::chi_squared};
  CHECK(compare_constants(gaussian, {297.8 / 252}).failures() == 0);
  CHECK(compare_constants(gaussian, {297.95 / 252}).failures() == 1);
  CHECK(compare_constants(gaussian, {210.0 / 252}).failures() == 0);
  CHECK(compare_constants(gaussian, {209.85 / 252}).failures() == 1);
}

TEST_CASE("realizations that share a field count as one sample") {
  const Comparison pairs = compare_constants({.group = 2}, {0, 2, 1, 3, 3, 3, 6});
  CHECK(pairs.samples == 4);
  CHECK(pairs.bands.at(0).error == doctest::Approx(std::sqrt(14.0 / 3 / 4)));
}

TEST_CASE("a spectrum that is not a number fails") {
  CHECK(compare_constants({}, {1, std::numeric_limits<double>::quiet_NaN(), 1}).failures() == 1);
}

TEST_CASE("the bins tile the multipoles at every lmax, and the last band spans them") {
  for (int lmax = 2; lmax < 5000; lmax += 1 + lmax / 20) {
    const Comparison comparison = compare_constants({}, {1, 2}, lmax);
    int next = 2;
    for (const Band& band : comparison.bands) {
      if (band.broad) continue;
      CHECK(band.lmin == next);
      next = band.lmax + 1;
    }
    CHECK(next == lmax + 1);
    CHECK(comparison.bands.back().lmin == 2);
    CHECK(comparison.bands.back().lmax == lmax);
  }
}

TEST_CASE("right campaigns raise a false alarm at most 1% of the time") {
  SyntheticCampaign campaign(50, kBuiltInTolerance, 1);
  CHECK(count_failures(campaign, 4, 1500) <= 15);
  CHECK(count_failures(campaign, 24, 600) <= 6);
}

TEST_CASE("a bias within the tolerance passes a large campaign, and one beyond it fails") {
  SyntheticCampaign within(50, 0.9 * kBuiltInTolerance, 2);
  CHECK(within.trial(10'000).verdict == Verdict::pass);
  SyntheticCampaign beyond(50, 1.5 * kBuiltInTolerance, 2);
  CHECK(beyond.trial(10'000).verdict == Verdict::fail);
}

TEST_CASE("too few realizations give no verdict") {
  SyntheticCampaign campaign(50, 0, 3);
  for (const int realizations : {1, 2, 3}) {
    const Judgement judgement = campaign.trial(realizations);
    CHECK(judgement.verdict == Verdict::inconclusive);
    CHECK(judgement.reason.find("too few") != std::string::npos);
  }
}

// It takes minutes. Run it with --no-skip.
TEST_CASE("false alarms over 10,000 synthetic trials" * doctest::skip()) {
  struct Size {
    int lmax, realizations, trials;
  };
  for (const Size& size : {Size{64, 4, 10'000}, Size{64, 8, 10'000}, Size{64, 48, 10'000},
                           Size{64, 200, 10'000}, Size{512, 4, 10'000}, Size{32, 10'000, 200}}) {
    // The theory is off by the whole of its tolerance.
    SyntheticCampaign campaign(size.lmax, kBuiltInTolerance, 4);
    const int alarms = count_failures(campaign, size.realizations, size.trials);
    fmt::print("lmax {}, {} realizations: {} false alarms in {} trials\n", size.lmax,
               size.realizations, alarms, size.trials);
    CHECK(alarms <= kFalseAlarmRate * size.trials);
  }
}

}  // namespace
}  // namespace spinlens::validate
