#pragma once

#include <functional>
#include <vector>

#include "core/cpu/nufft/field_tables.hpp"
#include "core/harmonics/alm_columns.hpp"

namespace spinlens {

/// A field's coefficients, and what a message calls them.
struct NamedAlm {
  const char* name = "";
  AlmView alm;
};

/// Fills several FieldTables of one band limit from one pass, with filtered coefficients.
/// The fields and the tables must outlive it.
class TableSynthesis {
 public:
  /// Of the degree l, from the field's spin on.
  using Filter = std::function<double(double l)>;
  /// Filtered fields that are added together. None is zero.
  using Sum = std::vector<FilteredAlm>;

  /// `epsilon` is that of the pass, so it must do for each of the fields. With 0 the pass is exact.
  explicit TableSynthesis(int lmax, double epsilon = 0) : lmax_(lmax), epsilon_(epsilon) {}

  /// The tables' next field: the scalar filter(l) a, or the pair filter(l) (a, b).
  void add(FieldTables& tables, int spin, const NamedAlm& a, const NamedAlm& b,
           const Filter& filter);

  /// The tables' next field, of spin 1: the gradient of `phi`, plus that of `curl` turned by a
  /// right angle. Without a curl it costs half of what `add` does. It is not for exact tables,
  /// which keep every order at the poles.
  void add_gradient(FieldTables& tables, const NamedAlm& phi, const NamedAlm& curl);

  /// The same two for fields that are sums.
  void add_sum(FieldTables& tables, int spin, Sum a, Sum b);
  void add_gradient_of_sum(FieldTables& tables, Sum scalar);

  /// Throws std::invalid_argument for a coefficient that is not finite.
  void run(const Execution& execution) const;

  /// The scratch memory of `run`, in bytes.
  [[nodiscard]] std::size_t memory(int workers) const;

 private:
  struct Output {
    FieldTables* tables;
    int first_component;
    int components;
    int first_input;
    int inputs;
    bool is_gradient;
  };
  struct Scratch;

  void add_output(FieldTables& tables, int components, int inputs, bool is_gradient);
  [[nodiscard]] Sum filtered(const NamedAlm& field, int lmin, const Filter& filter) const;
  void store(const Output& output, const TorusBlock& block, int first_order,
             Scratch& scratch) const;

  int lmax_;
  double epsilon_;
  std::vector<int> spins_;
  std::vector<Sum> inputs_;
  std::vector<Output> outputs_;
};

}  // namespace spinlens
