#pragma once

#include "core/nufft/field_tables.hpp"

namespace spinlens {

/// Hands the sink the fields' values at the deflected positions, transported back to the pixels.
/// deflection: d_theta and d_phi
void remap_fields(const FieldTables& fields, const FieldTables& deflection,
                  const RingSchedule& pixels, const RingSink& sink, const Execution& execution);

/// The same to first order in the deflection, for T or T, Q and U.
/// gradients: eth T, then with polarization eth P and eth-bar P
void expand_to_first_order(const FieldTables& cmb, const FieldTables& gradients,
                           const FieldTables& deflection, const RingSchedule& pixels,
                           const RingSink& sink, const Execution& execution);

}  // namespace spinlens
