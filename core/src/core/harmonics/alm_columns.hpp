#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/fields.hpp>

#include "core/harmonics/spins.hpp"

// Real fields' coefficients, which are read and written one order at a time. So a filtered field, a
// sum or a draw is never stored. As in healpy, an imaginary part at m = 0 is no part of a real
// field.
namespace spinlens {

/// Fills in the order m, from the degree m on. Many threads call it at once.
using AlmSource = std::function<void(int m, std::span<Complex> column)>;
/// Takes such a column, and may overwrite it.
using AlmSink = std::function<void(int m, std::span<Complex> column)>;

/// The first numbers of the order m as doubles, in place or else in `room`, which says how many.
std::span<const Complex> column_of(const AlmIn& alm, int m, std::span<Complex> room);
/// Rounds a result to floats. Throws std::invalid_argument if it overflows.
void round_result(std::span<const double> values, float* out);
/// Throws the same for a result whose largest magnitude is this.
void check_fits_floats(double largest);
/// Of a field that may lie on the GPU.
Alm copy_of(AlmIn alm);

/// What source_of and `filtered` make, for a GPU to recognize.
struct StoredSource {
  std::string name;
  AlmIn alm;
  /// Empty for the field as it is.
  std::vector<double> filter;

  void operator()(int m, std::span<Complex> column) const;
};

/// Cuts the field, or pads it with zeros. The memory of a view must outlive its source or sink.
AlmSource source_of(AlmIn alm);
/// The field times a function of l, which must reach the end of each column. Where that is zero,
/// the field is not looked at. Elsewhere, a value that is not finite throws std::invalid_argument.
AlmSource filtered(std::string name, AlmIn alm, std::vector<double> filter);
AlmSource sum_of(std::vector<AlmSource> terms);

enum class Write { replace, add };

/// What sink_of makes. A field on the GPU can only be replaced.
struct StoredSink {
  AlmOut alm;
  Write mode;

  void operator()(int m, std::span<Complex> column) const;
};

/// Leaves out the degrees that the view has no room for.
AlmSink sink_of(AlmOut alm, Write mode = Write::replace);
/// Multiplies by a function of l first.
AlmSink filtered(AlmSink sink, std::vector<double> filter);

/// A list of real fields, with one view for each component.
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

/// Of fields that are checked against their own band limit.
template <class View>
Components<View> checked_components(const RealFields<View>& fields, const Execution& execution) {
  Components<View> components(fields);
  components.check(components.band_limit(), execution);
  return components;
}

std::vector<AlmSource> sources_of(std::span<const AlmIn> views);
std::vector<AlmSink> sinks_of(std::span<const AlmOut> views, Write mode = Write::replace);

}  // namespace spinlens
