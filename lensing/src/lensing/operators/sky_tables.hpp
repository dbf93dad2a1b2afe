#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>

#include <spinlens/lensing/lens.hpp>

#include "core/cpu/nufft/oversampled_tables.hpp"
#include "core/cpu/nufft/table_synthesis.hpp"
#include "core/plan/plan_memory.hpp"
#include "lensing/fields/usual_sky.hpp"
#include "lensing/operators/roughness.hpp"

namespace spinlens {

enum class SkyTable {
  cmb,         ///< T, or T, Q and U
  deflection,  ///< d_theta and d_phi
  kappa,
  gradients,  ///< eth T, or eth T, eth P and eth-bar P
  rotation,
  screening,
};

/// The tables that it takes to lens one of them by this method, itself included.
std::set<SkyTable> tables_to_lens(SkyTable table, Method method);

/// Those of the sky's rotation and screening that it has.
std::set<SkyTable> modulation_tables(const Sky& sky);

/// Whether the sky is rotated, screened or boosted.
bool has_effects(const Sky& sky, const LensOptions& options);

/// The highest band limit among a sky's fields.
int sky_band_limit(const Sky& sky);

/// Throws std::invalid_argument for an option that is out of range.
void check_options(const LensOptions& options);

/// The fields of one sky, which share one pass, and their values on any grid. The accuracy
/// of each follows from its own fields' power, the grid and the options, so none changes another's
/// bits.
/// It keeps its memory from sky to sky. One thread may use it at a time.
class SkyTables {
 public:
  /// No field of a sky may exceed `band_limit`. The error is within epsilon on `grid`, and on any
  /// grid that covers more of the sky.
  SkyTables(int band_limit, const Geometry& grid, const LensOptions& options);

  /// Plans these tables for a sky of this power, to be seen at these colatitudes, and drops the
  /// others. Without `polarized` the CMB is T alone, and without `has_curl` the sky may have no
  /// curl.
  void select(const std::set<SkyTable>& tables, bool polarized, bool has_curl,
              const SkyPower& power, Colatitudes colatitudes = {});
  /// Runs `work`, which selects, fills and reads the tables. Only the rows that a usual deflection
  /// reaches are kept at first. If it needs others, it is run again, and all are kept from then on.
  void with_enough_rows(const std::function<void()>& work);
  /// Afterwards the sky's memory is no longer read.
  /// Throws std::invalid_argument for a coefficient that is not finite.
  void fill(const Sky& sky, const Execution& execution);
  /// What `fill` asks of the pass that the fields share.
  [[nodiscard]] double pass_epsilon() const;

  [[nodiscard]] const LensOptions& options() const { return options_; }
  [[nodiscard]] const std::vector<int>& spins(SkyTable table) const { return at(table).spins(); }
  /// Steps that fill in a table's values at the pixel centres, and its lensed values.
  /// The lensed CMB is also rotated and screened by the tables that are selected, and boosted.
  [[nodiscard]] BatchStep unlensed(SkyTable table, const Execution& execution) const;
  [[nodiscard]] BatchStep lensed(SkyTable table, const Execution& execution) const;
  /// The lensed CMB, which shows the fields to the meters at the pixel centres.
  [[nodiscard]] BatchStep lensed_cmb(const SkyMeters& meters, const Execution& execution) const;

  /// Of the tables, and of filling them.
  [[nodiscard]] PlanMemory memory(int workers) const;
  /// The bytes of a stream of either step.
  [[nodiscard]] std::size_t unlensed_memory(SkyTable table, const RingSchedule& schedule,
                                            int workers) const;
  [[nodiscard]] std::size_t lensed_memory(SkyTable table, const RingSchedule& schedule,
                                          double rms_deflection, int workers) const;

 private:
  struct Table {
    TableAccuracy accuracy;
    Colatitudes colatitudes;
    std::unique_ptr<FieldTables> fields;
  };

  [[nodiscard]] const FieldTables& at(SkyTable table) const { return *tables_.at(table).fields; }
  [[nodiscard]] Sampling sampling_of(SkyTable table) const;
  [[nodiscard]] TableAccuracy accuracy_of(SkyTable table, const SkyPower& power) const;
  [[nodiscard]] std::unique_ptr<FieldTables> plan(SkyTable table, const std::vector<int>& spins,
                                                  double epsilon, const TableUse& use) const;
  [[nodiscard]] std::vector<TableSynthesis> passes_of(const Sky& sky) const;
  [[nodiscard]] BatchStep deflected(SkyTable table, BatchStep deflection,
                                    const Execution& execution) const;

  /// The band limit, but at least the highest spin.
  int lmax_;
  LensOptions options_;
  double epsilon_;
  bool has_rings_;
  bool is_usual_deflection_ = true;
  bool has_curl_ = false;
  bool keeps_all_rows_ = false;
  std::map<SkyTable, Table> tables_;
};

}  // namespace spinlens
