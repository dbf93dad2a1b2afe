#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "core/cpu/nufft/ring_table.hpp"
#include "core/cpu/nufft/strips.hpp"
#include "core/plan/table_plan.hpp"

namespace spinlens {

/// The columns of G for one line of orders. Those past the last are null.
using LineColumns = std::array<const Complex*, kOrdersPerLine>;

/// A block's columns for the line that begins at `first_order`.
LineColumns line_of(const TorusBlock& block, int component, int first_order);

/// One worker's access to some FieldTables. Its results do not depend on what it was asked before.
class Evaluator {
 public:
  virtual ~Evaluator() = default;

  /// The values on a batch of rings.
  virtual void sample(const RingBatch& batch, View2<double> values) = 0;

  /// Prepares `evaluate` for these colatitudes. Cheapest when the interval moves slowly south.
  virtual void cover(double theta_low, double theta_high) = 0;
  /// values: (component, point)
  virtual void evaluate(const PointStrip& points, View2<double> values) = 0;
};

/// The real maps of some spin fields, kept in a form that gives their values anywhere. They are a
/// cheap plan until `allocate` is called. Then a pass fills them, and can fill them again.
class FieldTables {
 public:
  explicit FieldTables(const TablePlan& plan)
      : kmax_(plan.pass.kmax()), spins_(plan.spins), component_spins_(component_spins(spins_)) {}
  virtual ~FieldTables() = default;

  [[nodiscard]] int kmax() const { return kmax_; }
  [[nodiscard]] const std::vector<int>& spins() const { return spins_; }
  [[nodiscard]] int components() const { return static_cast<int>(component_spins_.size()); }
  [[nodiscard]] int spin_of(int component) const { return component_spins_[component]; }

  /// The bytes of the tables, and of one worker that stores lines in them.
  [[nodiscard]] virtual std::size_t memory() const = 0;
  [[nodiscard]] virtual std::size_t store_memory() const { return 0; }
  /// The bytes of one evaluator that samples rings, and of one that covers this much colatitude.
  [[nodiscard]] virtual std::size_t sampling_memory() const { return 0; }
  [[nodiscard]] virtual std::size_t window_memory(double /*colatitudes*/) const { return 0; }

  /// Call it before each pass.
  virtual void allocate(const Execution& execution) = 0;
  /// Takes one line of one component. Many workers may call it, each with its own scratch.
  virtual void store(int component, int first_order, const LineColumns& columns,
                     Buffer<Complex>& scratch) = 0;

  [[nodiscard]] virtual std::unique_ptr<Evaluator> make_evaluator() const = 0;

 private:
  int kmax_;
  std::vector<int> spins_, component_spins_;
};

/// The cheapest kind that serves the plan.
std::unique_ptr<FieldTables> make_field_tables(const TablePlan& plan, TableMemory memory);

/// Keeps G and sums it directly: L^2 operations for each point, and no error but rounding.
std::unique_ptr<FieldTables> make_exact_tables(const TablePlan& plan);
/// Keeps one of the two components of a gradient, which halves the memory and the FFTs in theta.
/// It serves rings alone.
std::unique_ptr<FieldTables> make_eastward_tables(const TablePlan& plan, TableMemory memory);

}  // namespace spinlens
