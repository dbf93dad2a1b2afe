#pragma once

#include <array>
#include <optional>
#include <vector>

#include <spinlens/lensing/lens.hpp>

namespace spinlens {

/// Gives a boosted sky the Doppler modulation of another frequency. The ratio of the two
/// modulations is a short Chebyshev series in the cosine z of the angle to the boost's direction,
/// and multiplying by z couples only neighbouring coefficients. So this needs no transform.
class DopplerRatio {
 public:
  /// The series is exact to a small part of options.alm_epsilon.
  DopplerRatio(const LensOptions& options, std::optional<double> frequency_ghz);

  /// The degrees at the top of a sky whose results are incomplete. It is 0 if the ratio is 1.
  [[nodiscard]] int extra_degrees() const { return static_cast<int>(series_.size()) - 1; }
  /// The complex numbers of memory that `apply` takes for a sky of this band limit.
  [[nodiscard]] std::int64_t memory_size(int lmax) const;

  /// Returns T, E and B of the product, in `memory`, or else `sky` itself if the ratio is 1.
  Teb<AlmView> apply(const Teb<AlmView>& sky, Complex* memory, const Execution& execution) const;

 private:
  /// The longitude and the latitude of the boost, in degrees.
  std::array<double, 2> direction_;
  std::vector<double> series_{1};
};

}  // namespace spinlens
