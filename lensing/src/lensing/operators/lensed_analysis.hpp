#pragma once

#include <optional>

#include "lensing/operators/sky_tables.hpp"

namespace spinlens {

/// Lenses a CMB onto Gauss-Legendre rings, and analyses them as they come. It keeps its plans and
/// its memory from sky to sky.
class LensedAnalysis {
 public:
  /// The result ends at `lmax`. The rings are chosen for the degrees up to `chosen_lmax`.
  LensedAnalysis(int lmax, int chosen_lmax) : lmax_(lmax), chosen_lmax_(chosen_lmax) {}

  /// A sky that is too rough for the rings that its power calls for is refined, which takes more
  /// memory. Throws std::invalid_argument if it is too rough for any.
  void run(const SkyTables& sky, const Teb<AlmOut>& lensed, const Execution& execution);

  [[nodiscard]] PlanMemory memory(const SkyTables& sky, int workers);

 private:
  /// Plans the rings for this sky.
  const RingSchedule& rings_for(const SkyTables& sky);
  Tables& tables_for(const SkyTables& sky);

  int lmax_, chosen_lmax_;
  int degree_ = -1;
  std::optional<RingSchedule> rings_;
  Tables tables_;
};

}  // namespace spinlens
