#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/geometry.hpp>
#include <spinlens/lensing/estimators.hpp>
#include <spinlens/lensing/foregrounds.hpp>
#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/planes.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// A Gaussian field that is correlated with the lensing potential, such as the CIB or a galaxy
/// density. Its spectra are raw C_l, from l = 0 to at least lmax + lmax_buffer.
struct Tracer {
  std::string name;
  std::vector<double> cl;
  /// The cross spectrum with phi at a lensing_amplitude of 1. If it is empty, it counts as zero.
  std::vector<double> with_phi;
  /// The cross spectra with the tracers before this one. Where one is empty or missing, the two
  /// tracers are correlated only through phi.
  std::vector<std::vector<double>> with_earlier;
};

inline constexpr int kMaxTracers = 100;

/// The spectra and options from which the unlensed sky is drawn.
struct SkyModel {
  /// The scalar spectra. They must reach lmax + lmax_buffer, unless every field is given.
  Spectra unlensed;
  /// The tensor spectra, already scaled. They count as zero beyond their end, and may be empty.
  Spectra tensor;
  /// C_l of the curl potential, from l = 0. If it is empty, there is no curl.
  std::vector<double> curl;
  int lmin = 2;
  double lensing_amplitude = 1;
  bool correlate_phi = true;
  /// C_l from l = 0, by the names in modulations.hpp. One that is missing or empty is turned off.
  std::map<std::string, std::vector<double>> modulations;
  /// The fields of tracer_alm.
  std::vector<Tracer> tracers;
};

/// Adds correlated noise, whose power is (l / degree)^alpha times that of the white noise. The
/// exponent alpha is negative.
struct Knee {
  double degree = 0;
  double alpha = 0;
};

/// The beam and the noise. They affect observed_map, noise_map and the reconstruction's filters.
struct Instrument {
  double beam_fwhm_arcmin = 0;
  /// The beam's amplitudes b_l, from l = 0 to at least lmax. If given, they replace the Gaussian.
  std::vector<double> beam_t, beam_p;
  double noise_uk_arcmin = 0;
  double polarization_noise_uk_arcmin = 0;
  std::optional<Knee> knee, polarization_knee;
  /// Below this multipole, the noise that the knees add keeps the power that it has here.
  int knee_lmin = 2;
  /// N_l in uK^2 sr, from l = 0 to at least lmax, and not divided by the beam. If given, they
  /// replace the white noise and the knees. B has noise_p too, unless noise_b is given.
  std::vector<double> noise_t, noise_p, noise_b;
  /// The pixel window, from l = 0 to at least lmax. It multiplies the beam, and may be empty.
  std::vector<double> pixel_window_t, pixel_window_p;
  /// If given, a map on the grid that multiplies the noise.
  std::shared_ptr<const std::vector<double>> depth_map;
  /// Or a map of hits or inverse variances on the grid, in any unit. The noise has its given level
  /// where the hits per area equal their mean over the pixels with hits. The other pixels hold
  /// zero.
  std::shared_ptr<const std::vector<double>> hits_map;
  /// The frequency at which observed_map sees the foregrounds and the Doppler modulation. If
  /// absent, it gets the boost's modulation.
  std::optional<double> frequency_ghz;
  /// Each split has its own noise, with this many times the power.
  int splits = 1;
};

inline constexpr int kMaxSplits = 1000;
inline constexpr int kMaxChannels = 1000;

/// One of several instruments that see the same sky. The name decides its noise.
struct Channel {
  std::string name;
  Instrument instrument;
};

/// What a realization's potentials are estimated from.
enum class EstimatorData { lensed_alm, observed_map };

/// A quadratic estimate, or the maximum of the posterior, which needs observed_map.
enum class EstimatorMethod { quadratic, iterative };

/// How a realization's data are filtered for its estimator.
struct Filtering {
  /// observed_map is the mean of one channel's splits, through the optimal filter.
  EstimatorData data = EstimatorData::lensed_alm;
  /// It may be empty unless there are several channels.
  std::string channel;
  /// If given, it has an entry for each value of a map, and keeps those that the filter may use.
  std::shared_ptr<const Mask> mask;
  /// B below this multipole is left out of the data. A template of B ends below it.
  int lmin_b = 2;
  /// The Gaussian skies whose mean estimate is subtracted from those of observed_map.
  int mean_field_draws = 12;
  /// If absent, that of FilterOptions or of IterativeOptions. It is for the method alone.
  std::optional<double> tolerance;
  EstimatorMethod method = EstimatorMethod::quadratic;
};

/// The value of share_phi or share_cmb that makes every realization use sky 0.
inline constexpr std::int64_t kShareAll = 0;

/// Decides which random numbers a realization gets. Each group of share_cmb consecutive
/// realizations has the same unlensed CMB, and each group of share_phi has the same potentials.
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

/// Everything that determines a realization, apart from its index and any given fields.
struct Settings {
  int lmax = 2;
  int lmax_buffer = 0;
  SkyModel model;
  LensOptions lensing;
  /// Noise needs a HEALPix, equiangular or CAR grid.
  Geometry grid;
  Instrument instrument;
  Seeds seeds;
  /// The estimator that makes phi_estimate_alm and phi_estimate_cl.
  Reconstruction reconstruction;
  /// If there are any, the observed products are made for them, and not for `instrument`.
  std::vector<Channel> channels;
  /// If given, it has an entry for each value of a map, and those that it does not keep are zero in
  /// every map. A HEALPix grid's own mask leaves its pixels out instead.
  std::shared_ptr<const Mask> mask;
  /// The frame in which the grid, the boost and the given fields lie, if it is known.
  std::optional<Frame> frame;
  /// They enter observed_map and foreground_map, and are summed in this order.
  std::vector<Foreground> foregrounds;
  Filtering filtering;
  Planes planes;

  /// The band limit L of the unlensed fields and the potentials.
  [[nodiscard]] int band_limit() const { return lmax + lmax_buffer; }
};

}  // namespace spinlens
