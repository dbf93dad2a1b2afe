#pragma once

#include <filesystem>
#include <vector>

#include "campaign/status.hpp"

namespace spinlens::reconstruct {

/// The filtered T, E and B of one sky, one after the other.
struct FilteredSky {
  Buffer<Complex> values;

  [[nodiscard]] Teb<AlmView> fields() const;
};

/// A campaign whose pairs of realizations share their potentials, and nothing else.
struct Simulations {
  /// Throws std::invalid_argument for any other campaign, and if its input files have changed.
  Simulations(const std::filesystem::path& directory, const Execution& execution);

  [[nodiscard]] FilteredSky filtered(std::int64_t index) const {
    return {alms(index, Product::filtered_alm)};
  }
  [[nodiscard]] Buffer<Complex> alms(std::int64_t index, Product product) const;

  campaign::Campaign campaign;
  Settings settings;
  /// The lowest finished index, and the first of each pair that is finished.
  std::int64_t first = 0;
  std::vector<std::int64_t> pairs;
};

}  // namespace spinlens::reconstruct
