#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "validate/comparison_plan.hpp"
#include "validate/verdict.hpp"

namespace spinlens::validate {

/// The spectra of a config's realizations, made in memory, for a test to spoil and to judge.
class RealSkies {
 public:
  /// `settings` are "key=value". The reconstruction is made too.
  RealSkies(const std::vector<std::string>& settings, std::int64_t count);

  /// Judges so many consecutive realizations as a campaign with this plan.
  [[nodiscard]] Findings judge(const ComparisonPlan& plan, std::int64_t first,
                               std::int64_t count) const;
  [[nodiscard]] Findings judge(const ComparisonPlan& plan) const {
    return judge(plan, 0, std::ssize(skies));
  }

  /// Multiplies all rows of one of a realization's spectra, or only one.
  void multiply(std::int64_t index, Product product, double factor, int row = -1);

  /// As for a campaign, and as for another program's lensed skies.
  ComparisonPlan paired, lensed_alone;
  std::vector<Realization> skies;
};

}  // namespace spinlens::validate
