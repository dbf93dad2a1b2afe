#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace spinlens::validate {

/// A figure of one band that lies beyond its limit. Both are relative to the band's scale.
struct Excess {
  int lmin = 0, lmax = 0;
  /// The limit is that on the value's own side.
  double value = 0, limit = 0;
};

/// A realization's residual, in the band where it lies furthest out.
struct Outlier {
  std::int64_t index = 0;
  Excess residual;
  /// Whether the limit comes from the other realizations, and not from cosmic variance.
  bool among_others = false;
};

/// What is wrong with single realizations in one spectrum. Their mean does not show it, since they
/// also change the scatter that gives the mean its error.
struct Screening {
  /// As Hypothesis::name() gives it.
  std::string spectrum;
  std::vector<Outlier> outliers;
  /// For each realization that has the sky of another, the lowest index with that sky.
  std::map<std::int64_t, std::int64_t> repeats;
  /// The realizations' standard deviation, where it is too wide though none is an outlier.
  std::optional<Excess> scatter;

  [[nodiscard]] bool passed() const { return outliers.empty() && repeats.empty() && !scatter; }
};

}  // namespace spinlens::validate
