#pragma once

#include <span>
#include <string>
#include <vector>

#include <spinlens/core/fields.hpp>

#include "core/cpu/delta/delta_pass.hpp"

// Real fields' coefficients on their way to and from the pass. As in healpy, an imaginary part at
// m = 0 is no part of a real field.
namespace spinlens {

/// A list of real fields as the pass sees it, with one view for each component.
template <class View>
struct Components {
  /// Throws std::invalid_argument for a negative spin, or a scalar with a curl.
  explicit Components(const RealFields<View>& fields);

  /// Throws std::invalid_argument if no field has any coefficients.
  [[nodiscard]] int band_limit() const;
  /// Throws std::invalid_argument for a spin above `lmax`. Inputs must also be finite and end at
  /// `lmax` or below, and outputs must end at `lmax` or be empty.
  void check(int lmax, const Execution& execution) const;

  std::vector<int> spins;
  std::vector<View> views;
};

/// Pads the fields with zeros. The views must outlive the callback.
AlmColumnCallback column_reader(std::span<const AlmView> views);

enum class Write { replace, add };

/// Leaves out the degrees that a view has no room for. The views must outlive the callback.
AlmColumnCallback column_writer(std::span<const AlmRef> views, Write mode = Write::replace);

/// A field's coefficients times a function of l. Where that is zero, they are not looked at.
struct FilteredAlm {
  /// For a message.
  std::string name;
  AlmView alm;
  /// By degree, up to the band limit of the pass, where a longer field is cut.
  std::vector<double> filter;

  /// Throws std::invalid_argument for a value that is not finite.
  void read(int m, std::span<Complex> column) const;
};

/// The column m of the sum of some filtered fields.
void read_sum(std::span<const FilteredAlm> terms, int m, std::span<Complex> column);

}  // namespace spinlens
