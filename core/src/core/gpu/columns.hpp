#pragma once

#include <span>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/gpu/array.hpp"
#include "core/harmonics/alm_columns.hpp"

// The ways of coefficients onto the GPU and back. A stored field that lies there is used in place.
namespace spinlens::gpu {

/// Owns the Panels of one component.
struct Columns {
  /// They hold zeros.
  Columns(int lmax, int spin);
  static std::size_t memory(int lmax) { return Panels{nullptr, lmax, 0}.size() * sizeof(Number); }

  [[nodiscard]] double largest() const { return largest_of(&panels.data->real, 2 * panels.size()); }

  Array<Number> array;
  Panels panels;
};

/// Returns the largest magnitude among them.
double load_alm(const AlmSource& source, const Columns& to, const Execution& execution);
void store_alm(const Columns& from, const AlmSink& sink, const Execution& execution);

/// The blocks of G that the host makes.
void load_torus(const TorusCallback& produce, std::span<const Columns> to,
                const Execution& execution);

[[nodiscard]] bool is_resident(const AlmIn& alm);
/// Of a field that is resident. It ends with the field or with `cl`.
void power_spectrum(const AlmIn& alm, std::span<double> cl);

}  // namespace spinlens::gpu
