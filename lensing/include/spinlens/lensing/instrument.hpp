#pragma once

#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// Amplitudes from l = 0, for temperature and for polarization.
struct Beam {
  std::vector<double> t, p;
};

/// Throws std::invalid_argument for a value that is out of range, a table that ends below `lmax`,
/// a noise table beside a level, or noise on a grid that is not HEALPix, equiangular or CAR.
void check_instrument(const Instrument& instrument, int lmax, const Geometry& grid);

/// The same for the settings' instrument and every channel. It also throws for a channel's name
/// that is invalid, or that gives two observations one name.
void check_instruments(const Settings& settings);
/// That check of the names alone.
void check_channel_names(const Settings& settings);

/// The table, where a missing beam_p equals beam_t, or else healpy's gauss_beam(pol=True), times
/// the pixel window.
Beam beam_of(const Instrument& instrument, int lmax);

/// N_l from l = 0, in uK^2 sr: of T, E and B.
struct NoisePower {
  std::vector<double> t, e, b;
};

/// Of the noise that is drawn as a Gaussian field: the table's, or what the knees add.
NoisePower correlated_noise(const Instrument& instrument, int lmax);
/// Of that field and the white noise together.
NoisePower total_noise(const Instrument& instrument, int lmax);

/// The factor by which the depth or the hits multiply the noise's rms in each of the grid's pixels.
std::vector<double> noise_depth(const Instrument& instrument, const Geometry& grid);

}  // namespace spinlens
