#include "validate/verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "campaign/index_set.hpp"
#include "words.hpp"

namespace spinlens::validate {
namespace {

/// "realization 3", or "realizations 0-11, 15".
std::string name_realizations(const std::vector<std::int64_t>& indices) {
  return fmt::format("realization{} {}", indices.size() == 1 ? "" : "s",
                     campaign::IndexSet(indices).describe());
}

/// Each way in which the campaign fails, as a clause.
std::vector<std::string> faults_of(const Findings& findings) {
  std::vector<std::string> faults;
  const auto add = [&](const auto& items, const std::string& subject, const char* one,
                       const char* many) {
    if (!items.empty()) faults.push_back(subject + (items.size() == 1 ? one : many));
  };
  const std::vector<std::int64_t> outliers = findings.outliers();
  add(outliers, name_realizations(outliers), " is an outlier", " are outliers");
  std::vector<std::int64_t> repeats;
  for (const auto& entry : findings.repeats()) repeats.push_back(entry.first);
  add(repeats, name_realizations(repeats), " repeats another sky", " repeat other skies");
  std::vector<std::string> wide;
  for (const Screening& screening : findings.screenings) {
    if (screening.scatter) wide.push_back(screening.spectrum);
  }
  add(wide, short_list(wide), " scatters too widely", " scatter too widely");
  std::vector<std::string> failed;
  for (const Comparison& comparison : findings.comparisons) {
    if (comparison.failures() > 0) failed.push_back(comparison.hypothesis.name());
  }
  add(failed, short_list(failed), " disagrees with the theory", " disagree with the theory");
  return faults;
}

/// Where many skies are beyond cosmic variance, the others' scatter is no standard for the rest.
void drop_spoiled_outliers(std::vector<Screening>& screenings, std::int64_t samples) {
  std::set<std::int64_t> beyond;
  for (const Screening& screening : screenings) {
    for (const auto& [index, excess] : screening.outliers) {
      if (!excess.among_others) beyond.insert(index);
    }
  }
  if (4 * std::ssize(beyond) <= samples) return;
  for (Screening& screening : screenings) {
    std::erase_if(screening.outliers, [](const auto& entry) { return entry.second.among_others; });
  }
}

/// `lensed_planned` says whether enough realizations would let the lensed powers be compared.
Judgement judgement_of(const Findings& findings, bool lensed_planned) {
  Judgement judgement;
  std::int64_t lensed_samples = 0;
  bool has_observed = false;
  for (const Comparison& comparison : findings.comparisons) {
    const Hypothesis& hypothesis = comparison.hypothesis;
    if (!hypothesis.tests_lensed_sky()) continue;
    lensed_samples = std::max(lensed_samples, comparison.samples);
    has_observed |= hypothesis.observed && comparison.samples >= kLeastSamples;
    for (const Band& band : comparison.bands) {
      // Without lensing, the two theories of a weighted sky still differ by their rounding.
      if (hypothesis.observed && std::abs(band.theory - band.unlensed) < kNoScatter * band.scale)
        continue;
      const double error = band.limit * band.scale / std::abs(band.theory - band.unlensed);
      auto& least = judgement.detectable_lensing_error;
      if (std::isfinite(error)) least = std::min(error, least.value_or(error));
    }
  }

  const bool hides_lensing = judgement.detectable_lensing_error.value_or(0) >= 1;
  if (const std::vector<std::string> faults = faults_of(findings); !faults.empty()) {
    judgement.verdict = Verdict::fail;
    judgement.reason = fmt::format("{}.", fmt::join(faults, "; "));
  } else if (!lensed_planned) {
    judgement.reason = "nothing disagrees, but the lensed TT, EE, BB and TE could not be compared.";
  } else if (lensed_samples < kLeastSamples) {
    judgement.reason = fmt::format(
        "too few realizations to judge the lensed spectra, which takes {} independent ones.",
        kLeastSamples);
  } else if (hides_lensing && !has_observed) {
    judgement.reason =
        "too few realizations to judge: their errors are larger than all that lensing does.";
  } else {
    judgement.verdict = Verdict::pass;
    judgement.hides_lensing = hides_lensing;
    judgement.reason = "the spectra agree with the theory.";
  }
  return judgement;
}

}  // namespace

Screening Findings::screening_of(const Comparison& comparison) const {
  const auto found =
      std::ranges::find(screenings, comparison.hypothesis.name(), &Screening::spectrum);
  return found == screenings.end() ? Screening{} : *found;
}

std::vector<std::int64_t> Findings::outliers() const {
  std::set<std::int64_t> indices;
  for (const Screening& screening : screenings) {
    for (const auto& entry : screening.outliers) indices.insert(entry.first);
  }
  return {indices.begin(), indices.end()};
}

std::map<std::int64_t, std::int64_t> Findings::repeats() const {
  std::map<std::int64_t, std::int64_t> all;
  for (const Screening& one : screenings) all.insert(one.repeats.begin(), one.repeats.end());
  return all;
}

void Findings::start(ComparisonPlan plan) {
  for (Hypothesis& hypothesis : plan.hypotheses) comparisons.emplace_back(std::move(hypothesis));
  omissions = std::move(plan.omissions);
  notes.insert(notes.end(), plan.notes.begin(), plan.notes.end());
}

int Findings::tests() const {
  std::size_t count = 0;
  for (const Comparison& one : comparisons) count += one.samples > 0 ? one.bands.size() : 0;
  return static_cast<int>(count);
}

void Findings::judge(int all_tests) {
  // Bonferroni's correction. The means take half of the rate and the screening a quarter. The rest
  // is kept back for tails heavier than Student's.
  const double probability = kFalseAlarmRate / 2 / std::max(all_tests, 1);
  Omission too_few{.reason = "the error of their mean takes two independent realizations at least"};
  bool lensed_planned = false;
  std::int64_t samples = 0;
  for (Comparison& comparison : comparisons) {
    const Hypothesis& hypothesis = comparison.hypothesis;
    lensed_planned = lensed_planned || hypothesis.tests_lensed_sky();
    if (comparison.has_errors()) {
      comparison.judge(probability);
    } else {
      too_few.spectra.push_back(hypothesis.name());
    }
    if (comparison.samples > 0) screenings.push_back(screen(comparison, probability));
    samples = std::max(samples, comparison.samples);
  }
  std::erase_if(comparisons, [](const Comparison& one) { return !one.has_errors(); });
  if (!too_few.spectra.empty()) omissions.push_back(too_few);
  drop_spoiled_outliers(screenings, samples);
  std::erase_if(screenings, [](const Screening& screening) { return screening.passed(); });
  judgement = judgement_of(*this, lensed_planned);
}

}  // namespace spinlens::validate
