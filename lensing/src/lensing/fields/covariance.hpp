#pragma once

#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// The Cholesky factor of the covariance of (phi, T, E, B) at one l. With unit Gaussians g,
/// phi = pp g_p, T = tp g_p + tt g_t, E = ep g_p + et g_t + ee g_e, and B = bb g_b.
struct CovarianceFactor {
  double pp = 0, tp = 0, tt = 0, ep = 0, et = 0, ee = 0, bb = 0;
};

/// The square root of a power, or zero if it is negative.
double clipped_root(double power);
/// The part of a field that follows an earlier one of amplitude `earlier`, given their cross
/// spectrum. It cannot exceed the power that is left.
double shared_part(double cross, double earlier, double power_left);

/// Negative power is clipped to zero and correlations are clamped, so the factor always exists.
/// E and B vanish below l = 2, and everything beyond the end of the spectra.
CovarianceFactor factor_covariance(const Spectra& spectra, int l, bool correlate_phi);

/// The model's tensor spectra without any columns of phi, with which tensors do not correlate.
Spectra tensor_part(const SkyModel& model);
/// The spectrum of a field that is correlated with no other, in the place of pp.
Spectra lone_spectrum(const std::vector<double>& cl);

/// Checks the covariances that a model holds from its lmin to `band_limit`, and returns a note for
/// each source whose draws are clipped or clamped by a negligible amount. Throws
/// std::invalid_argument, naming the l, for a larger violation or a value that is not finite.
/// Spectra that end early are no error here, since given fields may replace them.
std::vector<std::string> check_covariance(const SkyModel& model, int band_limit);

}  // namespace spinlens
