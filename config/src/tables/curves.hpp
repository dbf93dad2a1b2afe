#pragma once

#include <vector>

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

/// Notes a table that has no column of l, or whose rows skip degrees.
void note_rows(const Table& table, Diagnostics& diagnostics);

/// Notes columns that the curves leave out.
void note_unused(const Table& table, Curves& curves);
/// Warns if the first row lies above l = 2. `consequence` says what holds below it.
void warn_of_late_start(const Table& table, std::string_view consequence, Diagnostics& diagnostics);

/// "l w". The first row's value also stands for lower degrees.
Curves window_curve(const Table& table);

/// The same for "l b_T [b_P]". A column that is no beam, such as b_T's error, is not taken for b_P.
Curves beam_curves(const Table& table);

}  // namespace spinlens::config
