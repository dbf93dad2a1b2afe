#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <spinlens/core/grid.hpp>
#include <spinlens/lensing/estimators.hpp>
#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// What the unlensed sky is drawn from.
struct SkyModel {
  /// Reaches at least the band limit L, unless every field is given.
  Spectra unlensed;
  /// Already scaled, and zero beyond their end. Empty for none.
  Spectra tensor;
  /// C_l of the curl potential from l = 0. Empty for none.
  std::vector<double> curl;
  int lmin = 2;
  double lensing_amplitude = 1;
  bool correlate_phi = true;
  /// C_l of the rotation angle in radians, and of the optical depth, from l = 0. Empty for none.
  std::vector<double> rotation, screening;
};

/// Adds noise of (l / degree)^alpha times the white noise's power, where alpha is negative.
struct Knee {
  double degree = 0;
  double alpha = 0;
};

/// Affects observed_map, and the filters of the reconstruction.
struct Instrument {
  double beam_fwhm_arcmin = 0;
  /// Amplitudes from l = 0 to at least lmax. If not empty, they replace the Gaussian.
  std::vector<double> beam_t, beam_p;
  double noise_uk_arcmin = 0;
  double polarization_noise_uk_arcmin = 0;
  std::optional<Knee> knee, polarization_knee;
  /// N_l in uK^2 sr from l = 0 to at least lmax, not divided by the beam. If not empty, they take
  /// the place of the levels and the knees.
  std::vector<double> noise_t, noise_p;
  /// Amplitudes from l = 0 to at least lmax that multiply the beam. Empty for none.
  std::vector<double> pixel_window_t, pixel_window_p;
};

/// A value of share_phi or share_cmb: every realization uses sky 0.
inline constexpr std::int64_t kShareAll = 0;

/// Which random numbers a realization gets.
struct Seeds {
  std::uint64_t cmb = 0, phi = 0, noise = 0;
  std::int64_t share_cmb = 1, share_phi = 1;

  [[nodiscard]] std::int64_t cmb_sky(std::int64_t index) const { return sky(index, share_cmb); }
  [[nodiscard]] std::int64_t phi_sky(std::int64_t index) const { return sky(index, share_phi); }

 private:
  static std::int64_t sky(std::int64_t index, std::int64_t share) {
    return share == kShareAll ? 0 : index - index % share;
  }
};

/// All that decides a realization, besides its index and any given fields.
struct Settings {
  int lmax = 2;
  int lmax_buffer = 0;
  SkyModel model;
  LensOptions lensing;
  Grid grid;
  Instrument instrument;
  Seeds seeds;
  /// Of phi_estimate_alm and phi_estimate_cl.
  Reconstruction reconstruction;

  /// L, which the unlensed fields and the potentials reach.
  [[nodiscard]] int band_limit() const { return lmax + lmax_buffer; }
};

}  // namespace spinlens
