#pragma once

#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <vector>

#include "core/cpu/nufft/field_tables.hpp"
#include "core/cpu/nufft/ring_table.hpp"
#include "core/cpu/nufft/ring_transform.hpp"

namespace spinlens {

/// The rows [first, end) of OversampledTables.
struct RowRange {
  int first;
  int end;
};

/// What OversampledTables are wanted for. The defaults serve any field anywhere.
struct TableUse {
  /// The power in each degree, for a Stencil that follows it.
  std::span<const double> power;
  /// Where the fields will be evaluated. Other rows are not kept.
  Colatitudes colatitudes;
  Sampling sampling = Sampling::anywhere;
};

/// For fields that are wanted only at the schedule's own pixels.
TableUse use_at_pixels(const RingSchedule& schedule);

/// Thrown when a field is wanted outside the colatitudes that its tables were made for.
struct MissingRows : std::logic_error {
  MissingRows() : std::logic_error("a field was wanted outside the rows that were kept of it") {}
};

/// Keeps G transformed in theta onto oversampled rows, from which a stencil interpolates to within
/// `epsilon`. Row r lies at theta = 2 pi (r - width / 2) / length, so the rows run a little past
/// both poles, where the torus simply continues.
class OversampledTables : public FieldTables {
 public:
  OversampledTables(int lmax, std::span<const int> spins, double epsilon, const TableUse& use = {},
                    TableMemory memory = {})
      : OversampledTables(lmax, spins, epsilon, use, std::move(memory), Rows::plain) {}

  [[nodiscard]] std::size_t memory() const override { return table_.memory(); }
  [[nodiscard]] std::size_t store_memory() const override;
  [[nodiscard]] std::size_t sampling_memory() const override;
  [[nodiscard]] std::size_t window_memory(double colatitudes) const override;

  void allocate(const Execution& execution) override;
  void store(int component, int first_order, const LineColumns& columns,
             Buffer<Complex>& scratch) override;
  [[nodiscard]] std::unique_ptr<Evaluator> make_evaluator() const override;

  /// The transpose of `consumer`: once values are spread onto the rows, it fills the blocks of an
  /// adjoint pass.
  [[nodiscard]] TorusCallback producer(const Execution& execution) const;

  [[nodiscard]] const Stencil& stencil() const { return stencil_; }
  [[nodiscard]] const OrderLimit& limit() const { return limit_; }
  [[nodiscard]] const RowSizes& sizes() const { return sizes_; }
  RingTable& table() { return table_; }
  [[nodiscard]] const RingTable& table() const { return table_; }

  /// The rows that lie before the north pole.
  [[nodiscard]] int margin() const { return stencil_.width() / 2; }
  /// The rows that the stencils of these colatitudes reach, and the shortest size that serves them.
  [[nodiscard]] RowRange rows_for(double theta_low, double theta_high) const;
  [[nodiscard]] const RowSize& size_for(RowRange rows) const;
  /// Throws MissingRows unless all of them are kept.
  void check_rows(RowRange rows) const;

 protected:
  /// What the table holds: every component for a Stencil's taps, or one for its smoothed_taps.
  enum class Rows { plain, smoothed_first_component };
  OversampledTables(int lmax, std::span<const int> spins, double epsilon, const TableUse& use,
                    TableMemory memory, Rows rows);

 private:
  [[nodiscard]] std::vector<int> row_orders() const;

  bool is_smoothed_;
  Stencil stencil_;
  OrderLimit limit_;
  RowSizes sizes_;
  RowRange kept_;
  std::vector<double> half_correction_;
  std::vector<Complex> zeros_;
  RingTable table_;
  std::optional<Fft> fft_;
};

}  // namespace spinlens
