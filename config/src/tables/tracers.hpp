#pragma once

#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "formats/diagnostics.hpp"
#include "formats/table.hpp"

namespace spinlens::config {

/// The tracers of a table whose columns have names such as cibxcib, Pxcib and cibxg, in the order
/// of their auto spectra and up to `band_limit`. The lens may be called kappa too, and is then
/// converted. If the table has the lens's own spectrum, that must be the sky's `pp`, perhaps in
/// CAMB's scaling. Throws Error otherwise, or for a column that could be read in two ways.
std::vector<Tracer> tracers_of(const Table& table, const std::vector<double>& pp, int band_limit,
                               Diagnostics& diagnostics);

/// For reading_of.
std::string reading_of_tracers(const Table& table);

}  // namespace spinlens::config
