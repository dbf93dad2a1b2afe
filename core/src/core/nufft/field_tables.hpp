#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "core/delta/delta_pass.hpp"
#include "core/nufft/ring_schedule.hpp"
#include "core/nufft/stencil_kernels.hpp"

namespace spinlens {

/// The columns of G for one line of orders. Those past lmax are null.
using LineColumns = std::array<const Complex*, kOrdersPerLine>;

/// One worker's access to some FieldTables. Its results do not depend on what it was asked before.
class Evaluator {
 public:
  virtual ~Evaluator() = default;

  /// values: for each component, the batch's rings one after another.
  virtual void sample(const RingBatch& batch, std::span<double* const> values) = 0;

  /// Prepares `evaluate` for these colatitudes. Cheapest when the interval moves slowly south.
  virtual void cover(double theta_low, double theta_high) = 0;
  /// Up to kStripPoints positions, from arrays of that size. values: (component, point)
  virtual void evaluate(const double* theta, const double* phi, int points,
                        std::span<double* const> values) = 0;
};

/// The real maps of some spin fields, kept in a form that gives their values anywhere.
/// They are filled from a pass, and can be filled again.
class FieldTables {
 public:
  FieldTables(int lmax, std::span<const int> spins);
  virtual ~FieldTables() = default;

  [[nodiscard]] int lmax() const { return lmax_; }
  [[nodiscard]] const std::vector<int>& spins() const { return spins_; }
  [[nodiscard]] int components() const { return static_cast<int>(component_spins_.size()); }
  [[nodiscard]] int spin_of(int component) const { return component_spins_[component]; }

  /// Takes one line of one component. Many workers may call it, each with its own scratch.
  virtual void store(int component, int first_order, const LineColumns& columns,
                     Buffer<Complex>& scratch) = 0;

  [[nodiscard]] virtual std::unique_ptr<Evaluator> make_evaluator() const = 0;

 private:
  int lmax_;
  std::vector<int> spins_, component_spins_;
};

/// Keeps G and sums it directly: L^2 operations for each point, and no error but rounding.
std::unique_ptr<FieldTables> make_exact_fields(int lmax, std::span<const int> spins);

/// Keeps G transformed in theta onto oversampled rows, and interpolates to within `epsilon`.
std::unique_ptr<FieldTables> make_oversampled_fields(int lmax, std::span<const int> spins,
                                                     double epsilon, const Execution& execution);

struct FieldsMemory {
  std::size_t shared;
  /// Of an evaluator that covers an interval of a few arcminutes.
  std::size_t window;
};
FieldsMemory oversampled_fields_memory(int lmax, std::span<const int> spins, double epsilon);

/// Whether a column of G is even in k, and so its ring coefficients in theta.
constexpr bool is_even_column(int m, int spin) { return (m + spin) % 2 == 0; }

/// A block's columns for the line that begins at `first_order`.
LineColumns line_of(const TorusBlock& block, int component, int first_order);

}  // namespace spinlens
