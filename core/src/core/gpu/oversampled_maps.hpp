#pragma once

#include <vector>

#include "core/gpu/columns.hpp"
#include "core/gpu/slab.hpp"
#include "core/plan/row_plan.hpp"

namespace spinlens::gpu {

/// The tables of a plan: a whole oversampled map for each component, from which the stencil gives
/// the values at pixels and at the origins of rays alike. It is a cheap plan until it is filled.
class OversampledMaps {
 public:
  explicit OversampledMaps(const TablePlan& plan);

  [[nodiscard]] const std::vector<int>& spins() const { return spins_; }
  [[nodiscard]] int components() const { return static_cast<int>(signs_.size()); }
  /// The bytes of the maps, and those that `fill` takes beside them.
  [[nodiscard]] std::size_t memory() const;
  [[nodiscard]] std::size_t filling_memory() const;
  /// Those that `spread` takes beside its arguments and its result.
  [[nodiscard]] std::size_t spreading_memory() const;

  void release() { cells_.reset(); }
  /// From the G of each component. Floats are for a plan that stores them.
  void fill(std::span<const Columns> g, bool as_floats);
  /// At the first two rows of the origins.
  void interpolate(View2<double> origins, View2<double> values) const;

  /// The transpose of the two, for one component, whose values have this largest magnitude.
  [[nodiscard]] Columns spread(int component, View2<double> origins, const double* values,
                               double largest) const;

 private:
  class Transforms;

  int lmax_;
  double epsilon_;
  bool stores_floats_, holds_floats_ = false;
  std::vector<int> spins_;
  /// For each component. A field of negative spin has its second one negated.
  std::vector<double> signs_;
  RowPlan rows_;
  Window window_;
  std::shared_ptr<void> cells_;
};

}  // namespace spinlens::gpu
