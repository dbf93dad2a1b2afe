#pragma once

#include "fits/hdu_writer.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage::fits {

/// Adds the channel, the split, the beam and the noise of an observed_map or a noise_map. Any other
/// product gets nothing.
void add_observation_cards(const Record& record, const ProductLayout& layout, Header& header);

}  // namespace spinlens::storage::fits
