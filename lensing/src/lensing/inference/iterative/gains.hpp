#pragma once

#include <span>
#include <vector>

#include "lensing/inference/teb_matrix.hpp"

namespace spinlens {

/// What the data d = Y (B f + u) + n are at one degree. f is the lensed sky, u is isotropic noise,
/// and n is white.
struct DataDegree {
  /// B, and the covariance S of u. Both are diagonal.
  TebMatrix beam, noise;
  /// H, the weight of the white noise at its mean depth. It is zero past the data's band limit.
  TebMatrix depth;
};

/// The solutions of the Wiener filter at one degree, for an even full sky without lensing. They
/// precondition the real one.
struct Gains {
  /// The unlensed covariance C, and the inverses of C and S where those have any power.
  TebMatrix prior, per_prior, per_noise;
  /// (1 / S + H)^-1, and the weight W = B^2 / (S + 1 / H) that is left for the sky.
  TebMatrix noise_solve, weight;
  /// (1 / C + W)^-1, and that times W. Lensing carries data into a degree that has none, so there
  /// W is that of the nearest degree that has.
  TebMatrix sky_solve, sky_gain;
  /// The share of a lensed residual that an exact solve would take out of the weighted data.
  TebMatrix lensed_gain;
  /// The step that such a residual calls for in a degree without data.
  TebMatrix inpainting;
};

std::vector<Gains> gains_of(const Spectra& cl, std::span<const DataDegree> data);

}  // namespace spinlens
