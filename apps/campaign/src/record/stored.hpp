#pragma once

#include "config/identity.hpp"
#include "storage/realization.hpp"

/// Questions about the realization that is already on disk.
namespace spinlens::campaign {

/// Those of `wanted` for which it lacks the product or a companion.
ProductSet lacking(const ProductSet& wanted, const storage::Inspection& found);

storage::FileFormat other_format(storage::FileFormat format);

/// Throws std::invalid_argument for a realization of another digest, with the keys that differ.
[[noreturn]] void refuse_foreign(const storage::Location& location,
                                 const config::Identity& expected);

}  // namespace spinlens::campaign
