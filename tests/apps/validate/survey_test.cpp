#include <doctest/doctest.h>
#include <fmt/format.h>

#include <fstream>

#include "campaign/run.hpp"
#include "config/load.hpp"
#include "support/scratch.hpp"
#include "validate/validation.hpp"

namespace spinlens::validate {
namespace {

// The comparisons of a campaign of observed_map with these further keys.
std::vector<Comparison> survey_comparisons(const std::string& keys, std::int64_t count) {
  const Scratch scratch;
  std::ofstream(scratch.path / "dust.txt") << "# l D_TT D_EE D_BB\n2 900 9 4\n99 90 1 1\n";
  const std::string yaml = fmt::format(
      "{{lmax: 48, lmax_buffer: 48, campaign.count: {}, output.precision: float32, "
      "output.products: [observed_map], {}}}",
      count, keys);
  const auto ignore = [](const auto&) {};
  campaign::run(config::load_text({.yaml = yaml, .directory = scratch.path}).runs, {},
                *campaign::join_ranks("", true), {}, {ignore, ignore, ignore});
  return validate({scratch.path / "output"}).campaigns.front().comparisons;
}

// Judges so many consecutive realizations as a campaign of their own.
Verdict verdict_on(const std::vector<Comparison>& all, std::int64_t first, std::int64_t count) {
  const auto part_of = [&](const auto& values) {
    return std::vector(values.begin() + first, values.begin() + first + count);
  };
  Findings findings;
  for (const Comparison& whole : all) {
    Comparison& part = findings.comparisons.emplace_back(whole.hypothesis);
    part.indices = part_of(whole.indices);
    part.fingerprints.resize(count);
    part.samples = count;
    for (std::size_t i = 0; i < part.bands.size(); ++i) {
      part.bands[i].plain = part.bands[i].tested = part_of(whole.bands[i].tested);
    }
  }
  findings.judge(findings.tests());
  return findings.judgement.verdict;
}

const std::vector<std::string> kSurveys{
    "grid.nside: 8, foregrounds.dust.spectra: dust.txt, instrument: {noise_uk_arcmin: 90, "
    "channels: {a: {splits: 2, knee: [20, -3]}, b: {beam_fwhm_arcmin: 300}}}",
    "grid: {type: car, resolution_arcmin: 180, declination: [-72, -36], right_ascension: [-42, "
    "42]}, "
    "instrument: {beam_fwhm_arcmin: 300, noise_uk_arcmin: 3, knee: [300, -3.5], "
    "polarization_knee: [100, -2]}",
    "grid: {type: car, resolution_arcmin: 180, declination: [-60, 21]}, birefringence_degrees: 1, "
    "instrument.beam_fwhm_arcmin: 800",
    "grid: {type: car, resolution_arcmin: 180, declination: [-90, -30]}, instrument: {splits: 3, "
    "noise_uk_arcmin: 20, knee: [100, -3.5], polarization_knee: [50, -1.5]}"};

TEST_CASE("a survey's maps pass where they have more modes than their grid has pixels") {
  const std::vector<Comparison> comparisons = survey_comparisons(kSurveys.front(), 6);
  CHECK(comparisons.size() == 3 * 4 + 3);
  CHECK(comparisons.front().bands.back().lmax == 23);
  CHECK(verdict_on(comparisons, 0, 6) == Verdict::pass);
  CHECK(verdict_on(comparisons, 0, 3) == Verdict::inconclusive);
}

// It takes minutes. Run it with --no-skip.
TEST_CASE("false alarms on surveys" * doctest::skip()) {
  constexpr std::int64_t kSkies = 10'000;
  for (const std::string& keys : kSurveys) {
    const std::vector<Comparison> comparisons = survey_comparisons(keys, kSkies);
    fmt::print("{}\n", keys);
    double all_alarms = 0, all_trials = 0;
    for (const std::int64_t count : {4, 12, 48, 500, 10'000}) {
      int alarms = 0;
      const std::int64_t trials = kSkies / count;
      for (std::int64_t trial = 0; trial < trials; ++trial) {
        if (verdict_on(comparisons, trial * count, count) == Verdict::fail) ++alarms;
      }
      fmt::print("  {} realizations: {} false alarms in {} trials\n", count, alarms, trials);
      if (count == kSkies) CHECK(alarms == 0);
      all_alarms += alarms;
      all_trials += static_cast<double>(trials);
    }
    CHECK(all_alarms <= kFalseAlarmRate * all_trials);
  }
}

}  // namespace
}  // namespace spinlens::validate
