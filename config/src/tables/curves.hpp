#pragma once

#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "formats/diagnostics.hpp"
#include "formats/table.hpp"

/// The tables that are not the CMB's spectra.
namespace spinlens::config {

/// A few functions of l.
struct Curves {
  /// Each from l = 0 to the table's last row.
  std::vector<std::vector<double>> values;
  Diagnostics diagnostics;
  /// For reading_of.
  std::string reading;

  [[nodiscard]] int lmax() const { return static_cast<int>(values.front().size()) - 1; }
};

/// Notes a table that has no column of l, or whose rows skip degrees. Warns if the first row lies
/// above l = 2, and `below` says what holds there.
void note_rows(const Table& table, Diagnostics& diagnostics, std::string_view below);

/// Notes columns that the curves leave out.
void note_unused(const Table& table, Curves& curves);

/// "l w". The first row's value also stands for lower degrees.
Curves window_curve(const Table& table);

/// The same for "l b_T [b_P]". A column that is no beam, such as b_T's error, is not taken for b_P.
Curves beam_curves(const Table& table);

/// A column of power from l = 0, in its own unit. One whose name says D_l is turned into C_l.
std::vector<double> raw_power(const Table& table, const Table::Column& column);

/// What the field is whose power a table holds. Its unit is then muK, the radian or none.
enum class Quantity { temperature, angle, number };

/// The raw C_l of "l C_l". This and the noise are zero before their first row, and follow the unit
/// and the scaling that a column's header states. They throw Error for one that they cannot follow.
Curves power_curve(const Table& table, Quantity quantity);

/// The raw N_T, and perhaps N_E and then N_B, of "l N_T [N_P]" or of columns with names.
Curves noise_curves(const Table& table);

/// The tracers of a table whose columns have names such as cibxcib, Pxcib and cibxg, in the order
/// of their auto spectra and up to `band_limit`. The lens may be called kappa too, and is then
/// converted. If the table has the lens's own spectrum, that must be the sky's `pp`, perhaps in
/// CAMB's scaling. Throws Error otherwise, or for a column that could be read in two ways.
std::vector<Tracer> tracers_of(const Table& table, const std::vector<double>& pp, int band_limit,
                               Diagnostics& diagnostics);

/// For reading_of.
std::string reading_of_tracers(const Table& table);

}  // namespace spinlens::config
