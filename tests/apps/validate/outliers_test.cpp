#include <doctest/doctest.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "real_skies.hpp"
#include "synthetic.hpp"

namespace spinlens::validate {
namespace {

using Indices = std::vector<std::int64_t>;

RealSkies small_skies(std::int64_t count) { return {{"lmax=32", "lmax_buffer=32"}, count}; }

Indices first_indices(std::int64_t count) {
  Indices indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

std::vector<std::string> screened_spectra(const Findings& findings) {
  std::vector<std::string> names;
  for (const Screening& screening : findings.screenings) names.push_back(screening.spectrum);
  return names;
}

TEST_CASE("a sky's power is held against chi-squared, with the chance divided among the skies") {
  // The 2.5% and 97.5% points for the 252 modes from l = 2 to 15 are 209.923 and 297.865.
  const std::vector flat(16, 1.0);
  Comparison comparison(
      {.theory = flat, .unlensed = flat, .scale = flat, .has_cosmic_variance = true});
  Realization spectra = zero_spectra(15);
  std::int64_t index = 0;
  for (const double chi_squared : {209.85, 210.0, 297.8, 297.95}) {
    std::fill_n(spectra[Product::unlensed_cl].real.begin(), 16, chi_squared / 252);
    comparison.add(index++, spectra);
  }
  // A tenth of this goes to the four skies, which leaves 5% for each.
  const std::map<std::int64_t, Excess> outliers = screen(comparison, 2).outliers;
  REQUIRE(outliers.size() == 2);
  CHECK(outliers.contains(0));
  CHECK(outliers.contains(3));
  CHECK(outliers.at(3).limit == doctest::Approx(297.865 / 252 - 1).epsilon(1e-4));
}

TEST_CASE("blank, doubled and undefined skies are named, however many of the skies they are") {
  const RealSkies right = small_skies(48);
  REQUIRE(right.judge(right.lensed_alone).judgement.verdict == Verdict::pass);
  REQUIRE(right.judge(right.paired).judgement.verdict == Verdict::pass);
  for (const double factor : {0.0, 4.0, std::nan("")}) {
    for (const auto& [bad, count] : {std::pair{1, 1}, {1, 4}, {4, 48}, {12, 48}, {30, 48}}) {
      RealSkies skies = small_skies(count);
      for (int i = 0; i < bad; ++i) skies.multiply(i, Product::lensed_cl, factor);
      for (const ComparisonPlan* plan : {&skies.lensed_alone, &skies.paired}) {
        const Findings findings = skies.judge(*plan);
        CHECK(findings.judgement.verdict == Verdict::fail);
        CHECK(findings.outliers() == first_indices(bad));
      }
    }
  }
}

TEST_CASE("one unlensed sky among four shows in its B modes") {
  RealSkies skies = small_skies(4);
  std::ranges::copy(skies.skies[2].at(Product::unlensed_cl).real,
                    skies.skies[2].at(Product::lensed_cl).real.begin());
  const Findings findings = skies.judge(skies.lensed_alone);
  CHECK(findings.outliers() == Indices{2});
  CHECK(screened_spectra(findings) == std::vector<std::string>{"lensed BB"});
}

TEST_CASE("a paired estimate shows an error that lies well within cosmic variance") {
  RealSkies skies = small_skies(48);
  for (const int index : {5, 6, 30}) skies.multiply(index, Product::lensed_cl, 1.02, 0);
  CHECK(skies.judge(skies.lensed_alone).judgement.verdict == Verdict::pass);
  CHECK(skies.judge(skies.paired).outliers() == Indices{5, 6, 30});
}

TEST_CASE("one sky of four whose estimate does not follow its phi is named") {
  for (const double amplitude : {0.0, -1.0}) {
    RealSkies skies({"lmax=96", "lmax_buffer=64"}, 4);
    skies.multiply(1, Product::phi_estimate_cl, amplitude, 1);
    const Findings findings = skies.judge(skies.paired);
    CHECK(findings.outliers() == Indices{1});
    CHECK(screened_spectra(findings) == std::vector<std::string>{"reconstructed phi"});
  }
}

TEST_CASE("errors that cancel in the mean, and make no outlier, fail by their scatter") {
  // Cosmic variance is 4.3% over the 1085 modes.
  RealSkies skies = small_skies(96);
  for (int i = 0; i < 96; ++i) skies.multiply(i, Product::lensed_cl, i % 2 == 0 ? 1.1 : 0.9, 0);
  const Findings findings = skies.judge(skies.lensed_alone);
  CHECK(findings.judgement.reason == "lensed TT scatters too widely.");
  REQUIRE(findings.screenings.size() == 1);
  CHECK(findings.screenings[0].scatter.value_or(Excess{}).value ==
        doctest::Approx(std::hypot(0.1, 0.043)).epsilon(0.015));
}

TEST_CASE("four skies do not pass with a bias that their cosmic variance rules out") {
  RealSkies skies = small_skies(4);
  for (int i = 0; i < 4; ++i) skies.multiply(i, Product::lensed_cl, 1.13, 0);
  CHECK(skies.judge(skies.lensed_alone).judgement.reason == "lensed TT disagrees with the theory.");
}

TEST_CASE("a CMB that occurs twice fails, even with another phi, unless it is meant to") {
  const RealSkies pairs({"lmax=32", "lmax_buffer=32", "campaign.share_cmb=2"}, 8);
  CHECK(pairs.judge(pairs.lensed_alone).judgement.verdict == Verdict::pass);
  const Findings findings = pairs.judge(small_skies(1).lensed_alone);
  CHECK(findings.judgement.verdict == Verdict::fail);
  CHECK(findings.repeats() == std::map<std::int64_t, std::int64_t>{{1, 0}, {3, 2}, {5, 4}, {7, 6}});
}

// It takes minutes. Run it with --no-skip.
TEST_CASE("false alarms on real skies" * doctest::skip()) {
  constexpr std::int64_t kSkies = 10'000;
  const std::vector<std::vector<std::string>> configs{
      {"lmax=2", "lmax_buffer=0"},
      {"lmax=3", "lmax_buffer=2"},
      {"lmax=32", "lmax_buffer=0"},
      {"lmax=32", "lmax_buffer=16", "spectra.lensing_amplitude=3000"},
      {"lmax=32", "lmax_buffer=16", "spectra.r=0.1", "campaign.share_cmb=2"},
      {"lmax=32", "lmax_buffer=16", "campaign.share_phi=2", "campaign.share_cmb=3"},
      {"lmax=96", "lmax_buffer=32"}};
  for (const std::vector<std::string>& settings : configs) {
    const RealSkies skies(settings, kSkies);
    int all_alarms = 0;
    int all_trials = 0;
    fmt::print("{}\n", fmt::join(settings, " "));
    for (const std::int64_t count : Indices{4, 12, 48, 500, kSkies}) {
      int alarms = 0;
      int screened = 0;
      int trials = 0;
      for (std::int64_t first = 0; first + count <= kSkies; first += count) {
        for (const ComparisonPlan* plan : {&skies.paired, &skies.lensed_alone}) {
          const Findings findings = skies.judge(*plan, first, count);
          ++trials;
          if (findings.judgement.verdict == Verdict::fail) ++alarms;
          if (!findings.screenings.empty()) ++screened;
        }
      }
      fmt::print("  {} realizations: {} false alarms in {} trials, {} by single skies\n", count,
                 alarms, trials, screened);
      if (count == kSkies) CHECK(alarms == 0);
      all_alarms += alarms;
      all_trials += trials;
    }
    CHECK(all_alarms <= kFalseAlarmRate * all_trials);
  }
}

}  // namespace
}  // namespace spinlens::validate
