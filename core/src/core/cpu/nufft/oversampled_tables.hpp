#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/cpu/nufft/field_tables.hpp"
#include "core/cpu/nufft/ring_table.hpp"
#include "core/cpu/nufft/ring_transform.hpp"

namespace spinlens {

/// Keeps G transformed in theta onto the rows of a RowPlan.
class OversampledTables : public FieldTables {
 public:
  /// Smoothed tables hold only one component.
  OversampledTables(const TablePlan& plan, TableMemory memory, bool smoothed = false);

  [[nodiscard]] std::size_t memory() const override { return table_.memory(); }
  [[nodiscard]] std::size_t store_memory() const override;
  [[nodiscard]] std::size_t sampling_memory() const override;
  [[nodiscard]] std::size_t window_memory(double colatitudes) const override;

  void allocate(const Execution& execution) override;
  void store(int component, int first_order, const LineColumns& columns,
             Buffer<Complex>& scratch) override;
  [[nodiscard]] std::unique_ptr<Evaluator> make_evaluator() const override;

  /// The transpose of `store`: once values are spread onto the rows, it fills the blocks of an
  /// adjoint pass.
  [[nodiscard]] TorusCallback producer(const Execution& execution) const;

  [[nodiscard]] const RowPlan& plan() const { return plan_; }
  RingTable& table() { return table_; }
  [[nodiscard]] const RingTable& table() const { return table_; }

 private:
  RowPlan plan_;
  std::vector<double> half_correction_;
  std::vector<Complex> zeros_;
  RingTable table_;
  std::optional<Fft> fft_;
};

}  // namespace spinlens
