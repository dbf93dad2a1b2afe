#pragma once

#include "campaign/status.hpp"
#include "validate/comparison_plan.hpp"

namespace spinlens::validate {

/// The spectra of a campaign's realizations, as stored or from their stored coefficients.
class StoredSpectra {
 public:
  /// The campaign must outlive this.
  explicit StoredSpectra(const campaign::Campaign& campaign);

  /// The product that a realization needs to count.
  [[nodiscard]] Product source() const { return source_; }
  [[nodiscard]] Measurable measurable() const;

  /// Those of lensed_cl, unlensed_cl, phi_cl and phi_estimate_cl that the realization gives, and
  /// its tracers' spectra, where TracerPair says.
  /// Throws storage::DamagedFile.
  [[nodiscard]] Realization read(std::int64_t index, const Execution& execution) const;

 private:
  const campaign::Campaign& campaign_;
  Product source_ = Product::lensed_cl;
  /// What was asked of any realization, with its companions.
  ProductSet asked_;
};

/// Makes lensed_cl, if it is there, that of the polarization before a uniform rotation.
void undo_rotation(double degrees, Realization& spectra);

/// Room for a product of the kind spectrum, all zero.
Array blank_spectra(Product product, int lmax);

}  // namespace spinlens::validate
