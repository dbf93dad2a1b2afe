#pragma once

#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

// What follows from a SkyModel before any sky is drawn.
namespace spinlens {

/// Checks the covariances that a model holds from its lmin to `band_limit`, and returns a note for
/// each source whose draws are clipped or clamped by a negligible amount. Throws
/// std::invalid_argument, naming the l, for a larger violation or a value that is not finite.
/// Spectra that end early are no error here, since given fields may replace them.
std::vector<std::string> check_covariance(const SkyModel& model, int band_limit);

/// The same for the TT, EE, BB and TE of a foreground.
std::vector<std::string> check_foreground_covariance(const Spectra& cl, int lmin, int lmax);

/// The largest size of each tracer's correlation coefficient with phi. Throws std::invalid_argument
/// for tracers that cannot be drawn up to `band_limit`.
std::vector<double> tracer_correlations(const SkyModel& model, int band_limit);

/// The spectra that a model's draws have, up to `band_limit`: zero below lmin, clipped as the draws
/// are, with the tensors added and phi scaled by the lensing amplitude.
Spectra drawn_spectra(const SkyModel& model, int band_limit);

/// The built-in spectra serve as a model up to here, and are then continued as power laws. The
/// automatic buffer follows from this, so it must never change.
inline constexpr int kLastModelDegree = 10200;

/// Cuts spectra at `reach`, or continues TT, EE and PP to there with the shapes of the built-in
/// ones. The others are padded with zeros.
Spectra continued_spectra(Spectra cl, int reach);

}  // namespace spinlens
