#pragma once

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

/// The chance of a false alarm that each of so many tests may have.
double probability_per_test(int tests);

struct Judgement {
  Verdict verdict = Verdict::inconclusive;
  /// One sentence.
  std::string reason;
  /// The least relative error in lensing's effect on the spectra that would have exceeded a limit.
  /// Absent where no spectrum that lensing changes was compared.
  std::optional<double> detectable_lensing_error;
};

/// `lensed_planned` says whether enough realizations would let the lensed powers be compared.
Judgement judge_campaign(std::span<const Comparison> comparisons, bool lensed_planned);

/// "a, b and c"
std::string list_in_words(const std::vector<std::string>& items);

}  // namespace spinlens::validate
