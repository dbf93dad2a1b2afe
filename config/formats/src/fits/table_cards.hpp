#pragma once

#include <fitsio.h>

#include <optional>
#include <string>

namespace spinlens::config {

/// What is cut off or wrong among the mandatory cards of a table in the next HDU, if anything.
/// Ask before moving there: after such a card CFITSIO goes on with sizes that it never set.
std::optional<std::string> flaw_in_next_table(fitsfile* fits);

}  // namespace spinlens::config
