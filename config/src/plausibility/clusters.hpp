#pragma once

#include <optional>
#include <vector>

#include <spinlens/core/alm.hpp>

/// A few clusters have neither the spectrum nor the rms of the whole sky's matter. What is known
/// of them is that on large scales they are point masses, whose kappa_lm do not change with l.
namespace spinlens::config {

/// The power of l with which kappa_lm changes up to l = 31, from the potential's C_l. It is 0 for
/// point masses and about 0.2 for the real sky. Absent if too many of those degrees are missing.
std::optional<double> large_scale_slope(const std::vector<double>& cl);

struct Clusters {
  double peak_convergence;
  /// The solid angle pi theta_E^2 of one point mass with the same power on large scales.
  double mass;
  /// The power of l with which kappa_lm changes towards the last degree.
  double small_scale_slope;
};

/// Of the degrees up to `lmax`, if the potential is made of isolated peaks. It takes two
/// transforms on one thread.
std::optional<Clusters> find_clusters(AlmIn potential, int lmax);

}  // namespace spinlens::config
