#pragma once

#include <array>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "lensing/fields/gaussians.hpp"

namespace spinlens {

enum SkyField { kSkyT, kSkyE, kSkyB, kSkyPhi, kSkyCurl, kSkyRotation, kSkyScreening };
inline constexpr std::array kSkyFields{kSkyT,    kSkyE,        kSkyB,        kSkyPhi,
                                       kSkyCurl, kSkyRotation, kSkyScreening};

/// One value for each SkyField.
template <class T>
using PerField = std::array<T, kSkyFields.size()>;

/// Draws unlensed skies from a model, as docs/draws.md lays down.
/// Immutable once built, so threads may share one.
class SkyDrawer {
 public:
  /// Throws what check_covariance throws.
  SkyDrawer(const SkyModel& model, int band_limit);

  /// Whether the spectra reach the band limit, and make the field zero in every sky.
  [[nodiscard]] bool is_zero(SkyField field) const;

  /// Fills the fields that are not empty, all of the drawer's band limit: the CMB from one sky and
  /// the rest from another, or the same. No field's bits depend on which others are drawn.
  /// Throws std::invalid_argument if the spectra of one of them end below the band limit.
  void draw(const DrawKey& cmb, const DrawKey& potentials, const PerField<AlmRef>& fields,
            const Execution& execution) const;

 private:
  /// A field is the sum of its terms, each a stream times an amplitude at each l.
  struct Term {
    Stream stream;
    SkyField field;
    /// It ends at the last l where it is not zero.
    std::vector<double> amplitude;
  };

  void draw_order(int m, const DrawKey& cmb, const DrawKey& potentials,
                  const PerField<AlmRef>& fields) const;

  int band_limit_;
  /// The last degree of each field's spectra.
  PerField<int> reach_{};
  /// In the order of their streams.
  std::vector<Term> terms_;
};

}  // namespace spinlens
