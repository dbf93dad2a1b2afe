#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/engine/tables.hpp"
#include "lensing/fields/sky_fields.hpp"
#include "lensing/fields/sky_power.hpp"
#include "lensing/operators/roughness.hpp"

namespace spinlens {

/// What is wanted of a sky.
struct SkyMaps {
  /// At the pixel centres, and at the origins of their rays.
  std::vector<const Quantity*> unlensed, lensed;
  /// If false, each quantity has only its first term, which for the CMB is T.
  bool polarized = true;
  /// The only pixels at which they are read, if there are such.
  const RingSchedule* pixels = nullptr;

  /// Each quantity that it takes to make them, once. `present` has the fields that are not zero.
  [[nodiscard]] std::vector<Quantity> quantities(Method method, const FieldNames& present) const;
};

/// Tables that keep their memory from sky to sky, by the name of their quantity.
using TableStore = std::map<std::string, Tables>;

/// The maps of one sky, whose fields share one pass. The accuracy of each follows from its own
/// fields' power, the grid and the options, so none changes another's bits.
class SkyTables {
 public:
  /// Plans the tables in `store`, and drops the others. No field may exceed `band_limit`. The error
  /// is within epsilon on `grid`, and on any grid that covers more of the sky.
  SkyTables(const SkyMaps& wanted, const FieldNames& present, SkyPower power, int band_limit,
            const Geometry& grid, const LensOptions& options, TableStore& store);

  /// Afterwards the fields are no longer read. Throws std::invalid_argument for a coefficient that
  /// is not finite.
  void synthesize(const SkyFields& fields, const Execution& execution);
  /// Of the tables, and of filling them.
  [[nodiscard]] PlanMemory memory(int workers) const;

  /// Whether a pass leaves out what the pixels do not need, which changes their last digits.
  [[nodiscard]] bool is_confined() const;

  [[nodiscard]] MapStream unlensed(const Quantity& quantity) const;
  /// The CMB is also modulated and boosted. `roughness` is shown each field at the pixel centres.
  [[nodiscard]] MapStream lensed(const Quantity& quantity, SkyRoughness* roughness = nullptr) const;

  [[nodiscard]] const std::vector<int>& spins(const Quantity& quantity) const {
    return store_.at(quantity.name).plan().spins;
  }
  [[nodiscard]] const SkyPower& power() const { return power_; }
  [[nodiscard]] const LensOptions& options() const { return options_; }
  [[nodiscard]] int band_limit() const { return band_limit_; }

 private:
  [[nodiscard]] TablePlan plan_of(const Quantity& quantity, const Geometry& grid) const;
  [[nodiscard]] std::vector<Synthesis> syntheses(const SkyFields& fields) const;
  void confine(PassPlan& pass, double reach) const;
  /// The longest deflection at the pixels.
  [[nodiscard]] double measured_reach(const Execution& execution) const;
  [[nodiscard]] Colatitudes rows_within(double reach) const;

  int band_limit_;
  SkyPower power_;
  LensOptions options_;
  bool has_curl_;
  std::vector<Quantity> quantities_;
  const RingSchedule* pixels_;
  TableStore& store_;
  /// The tables that are lensed, if rays come from beyond the rows of those in the store.
  TableStore far_;
};

}  // namespace spinlens
