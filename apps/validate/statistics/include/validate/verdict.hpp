#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "validate/comparison_plan.hpp"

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
  /// Whether observed_map passes although that error is more than the whole effect.
  bool hides_lensing = false;
};

/// A figure of one band that lies beyond its limit. Both are relative to the band's scale.
struct Excess {
  int lmin = 0, lmax = 0;
  /// The limit is that on the value's own side.
  double value = 0, limit = 0;
  /// Whether the limit comes from the other realizations, and not from cosmic variance.
  bool among_others = false;
};

/// What is wrong with single realizations in one spectrum. Their mean does not show it, since they
/// also change the scatter that gives the mean its error.
struct Screening {
  /// As Hypothesis::name() gives it.
  std::string spectrum;
  /// For each outlier's index, its residual in the band where it lies furthest out.
  std::map<std::int64_t, Excess> outliers;
  /// For each realization that has the sky of another, the lowest index with that sky.
  std::map<std::int64_t, std::int64_t> repeats;
  /// The realizations' standard deviation, where it is too wide though none is an outlier.
  std::optional<Excess> scatter;

  [[nodiscard]] bool passed() const { return outliers.empty() && repeats.empty() && !scatter; }
};

/// Tests each realization, and their scatter. In each band, right ones fail each of the tests with
/// at most kFurtherTestShare of this probability, however many they are. Needs one realization.
Screening screen(const Comparison& comparison, double probability);

/// One campaign's tests, and what they found.
struct Findings {
  std::vector<Comparison> comparisons;
  /// Only those that failed. A spectrum may have one without a comparison.
  std::vector<Screening> screenings;
  std::vector<Omission> omissions;
  /// Whole sentences.
  std::vector<std::string> notes;
  Judgement judgement;

  /// Starts a plan's comparisons, and takes its words.
  void start(ComparisonPlan plan);
  /// The number of bands that have a realization.
  [[nodiscard]] int tests() const;
  /// `all_tests` counts those of this campaign and of all that are validated with it. Comparisons
  /// whose samples are too few to give their mean an error become an omission.
  void judge(int all_tests);

  /// One that passed, if it is not among them.
  [[nodiscard]] Screening screening_of(const Comparison& comparison) const;
  [[nodiscard]] bool passed(const Comparison& comparison) const {
    return comparison.failures() == 0 && screening_of(comparison).passed();
  }
  /// The indices of the outliers in any spectrum, and of the repeats, in rising order.
  [[nodiscard]] std::vector<std::int64_t> outliers() const;
  [[nodiscard]] std::map<std::int64_t, std::int64_t> repeats() const;
};

}  // namespace spinlens::validate
