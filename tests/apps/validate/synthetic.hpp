#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

#include "validate/comparison_plan.hpp"
#include "validate/verdict.hpp"

namespace spinlens::validate {

/// The plan for the config that these "key=value" make.
ComparisonPlan plan_for(const std::vector<std::string>& settings,
                        const std::optional<TheoryFile>& file = std::nullopt);

/// Draws spectra with the statistics of a campaign's, without making any sky. The unlensed ones
/// follow Wishart's distribution. Lensing's effect has one skewed amplitude for each realization,
/// which correlates all bins as phi does.
class SyntheticCampaign {
 public:
  /// `bias` is added to every lensed spectrum, in units of its scale.
  SyntheticCampaign(int lmax, double bias, std::uint64_t seed);

  /// Draws a new campaign, and judges it as `spinlens validate` would.
  Judgement trial(int realizations);

 private:
  void draw();
  /// Chi-squared over its degrees of freedom.
  double power(double modes);
  [[nodiscard]] const Hypothesis& hypothesis(Spectrum spectrum) const;

  int lmax_;
  double bias_;
  ComparisonPlan plan_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  Realization spectra_;
};

/// lensed_cl and its companions, all zero.
Realization zero_spectra(int lmax);

}  // namespace spinlens::validate
