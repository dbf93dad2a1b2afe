#pragma once

#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "config/diagnostics.hpp"
#include "tables/table.hpp"

namespace spinlens::config {

/// The tracers of a table whose columns have names such as cibxcib, Pxcib and cibxg, in the order
/// of their auto spectra and up to `band_limit`. Throws Error for a column that is no such
/// spectrum.
std::vector<Tracer> tracers_of(const Table& table, int band_limit, Diagnostics& diagnostics);

}  // namespace spinlens::config
