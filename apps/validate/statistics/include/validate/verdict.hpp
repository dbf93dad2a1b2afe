#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "validate/comparison.hpp"

namespace spinlens::validate {

/// The chance that a right campaign fails is at most this, over all its tests and variants.
inline constexpr double kFalseAlarmRate = 0.01;
/// With fewer independent samples a campaign can fail, but not pass.
inline constexpr int kLeastSamples = 4;

/// From best to worst.
enum class Verdict { pass, inconclusive, fail };

struct Judgement {
  Verdict verdict = Verdict::inconclusive;
  /// One sentence.
  std::string reason;
  /// The least relative error in lensing's effect on the spectra that would have exceeded a limit.
  /// Absent where no spectrum that lensing changes was compared.
  std::optional<double> detectable_lensing_error;
};

/// What one campaign's tests found.
struct Findings {
  std::vector<Comparison> comparisons;
  /// Only those that failed. A spectrum may have one without a comparison.
  std::vector<Screening> screenings;
  /// The spectra whose samples are too few to give their mean an error.
  std::vector<std::string> too_few;
  Judgement judgement;

  /// One that passed, if it is not among them.
  [[nodiscard]] const Screening& screening_of(const Comparison& comparison) const;
  [[nodiscard]] bool passed(const Comparison& comparison) const;
  /// The indices of the outliers in any spectrum, and of the repeats, in rising order.
  [[nodiscard]] std::vector<std::int64_t> outliers() const;
  [[nodiscard]] std::map<std::int64_t, std::int64_t> repeats() const;
};

int count_tests(std::span<const BandAverager> averagers);

/// `tests` counts those of this campaign and of all that are validated with it.
Findings judge_campaign(std::span<const BandAverager> averagers, int tests);

/// "a, b and c"
std::string list_in_words(const std::vector<std::string>& items);

}  // namespace spinlens::validate
