#pragma once

#include <memory>

#include "core/cpu/nufft/oversampled_tables.hpp"

namespace spinlens {

/// Tables for TableSynthesis::add_gradient. Without a curl, on rings, and for all but the least
/// `epsilon`, they keep one of its two components, which halves their memory and their FFTs in
/// theta.
std::unique_ptr<FieldTables> make_gradient_tables(int lmax, double epsilon, const TableUse& use,
                                                  bool has_curl);

}  // namespace spinlens
