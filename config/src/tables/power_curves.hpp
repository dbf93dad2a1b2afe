#pragma once

#include "tables/curves.hpp"

/// The tables of one field's power, and of noise. Both are zero before their first row, and follow
/// the unit and the scaling that a column's header states. They throw Error for one that they
/// cannot follow.
namespace spinlens::config {

/// What the field is whose power a table holds. Its unit is then muK, the radian or none.
enum class Quantity { temperature, angle, number };

/// The raw C_l of "l C_l".
Curves power_curve(const Table& table, Quantity quantity);

/// The raw N_T, and perhaps N_E and then N_B, of "l N_T [N_P]" or of columns with names.
Curves noise_curves(const Table& table);

}  // namespace spinlens::config
