#include "validate/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace spinlens::validate {

double probability_per_test(int tests) {
  // Bonferroni's correction. Half the rate is kept back for tails heavier than Student's.
  return kFalseAlarmRate / 2 / std::max(tests, 1);
}

Judgement judge_campaign(std::span<const Comparison> comparisons, bool lensed_planned) {
  Judgement judgement;
  std::vector<std::string> failed;
  std::int64_t lensed_samples = 0;
  for (const Comparison& comparison : comparisons) {
    const Hypothesis& hypothesis = comparison.hypothesis;
    if (comparison.failures() > 0) failed.push_back(hypothesis.name());
    if (!hypothesis.lensed || !hypothesis.is_power()) continue;
    lensed_samples = comparison.samples;
    for (const Band& band : comparison.bands) {
      const double error = band.limit * band.scale / std::abs(band.theory - band.unlensed);
      auto& least = judgement.detectable_lensing_error;
      if (std::isfinite(error)) least = std::min(error, least.value_or(error));
    }
  }

  if (!failed.empty()) {
    judgement.verdict = Verdict::fail;
    judgement.reason = fmt::format("{} {} with the theory.", list_in_words(failed),
                                   failed.size() == 1 ? "disagrees" : "disagree");
  } else if (!lensed_planned) {
    judgement.reason = "nothing disagrees, but the lensed TT, EE, BB and TE could not be compared.";
  } else if (lensed_samples < kLeastSamples) {
    judgement.reason = fmt::format(
        "too few realizations to judge the lensed spectra, which takes {} independent ones.",
        kLeastSamples);
  } else if (judgement.detectable_lensing_error.value_or(0) >= 1) {
    judgement.reason =
        "too few realizations to judge: their errors are larger than all that lensing does.";
  } else {
    judgement.verdict = Verdict::pass;
    judgement.reason = "the spectra agree with the theory.";
  }
  return judgement;
}

std::string list_in_words(const std::vector<std::string>& items) {
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    text += (i == 0 ? "" : i + 1 == items.size() ? " and " : ", ") + items[i];
  }
  return text;
}

}  // namespace spinlens::validate
