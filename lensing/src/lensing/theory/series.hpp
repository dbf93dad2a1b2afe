#pragma once

#include <array>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens::theory {

/// Multipoles this far beyond l no longer change the lensed spectra there.
inline constexpr int kLensingReach = 4000;

/// How far the series for the lensed correlation functions is taken.
struct Expansion {
  /// The highest power of C_gl,2.
  int order = 2;
  /// Keeps what the usual form drops as small beside l (l + 1): the spins in the ladder factors,
  /// the terms in C_gl, and the correlations of T and E with phi. The spectra are then exact at
  /// first order, which matters for BB at the lowest l, and at every l where the band limit is low.
  bool exact_at_low_l = false;
  /// With 1 or -1, the first field of each correlation has its spin raised or lowered before it is
  /// lensed, and the result is divided by the ladder's factor again. That gives the spectra of the
  /// lensed gradient (Lewis, Challinor & Hanson 2011). It does not go with exact_at_low_l.
  int ladder = 0;
  /// C_l of a curl potential that lenses too, as long as the other spectra. Empty for none.
  std::vector<double> curl;
  /// That of the field whose spectra are EE and BB. With any other than 2, no field is
  /// correlated with phi.
  int spin = 2;
};

/// lensed_spectra(), with another expansion than its own, which is the default one.
Spectra lensed_spectra(const Spectra& unlensed, int lmax, const Expansion& expansion,
                       const Execution& execution);

/// The part of the lensed gradient that lies along the gradient of the lensed field, from the
/// spectra of the two ladders.
Spectra along_gradient(Spectra raised, const Spectra& lowered);

/// The four correlation functions, which are the transforms of TT, EE + BB, EE - BB and TE.
enum Correlation { kTemperature, kPlus, kMinus, kCross, kCorrelations };

/// The indices (m, n) of the Wigner function in each of those transforms.
constexpr std::array<std::array<int, 2>, kCorrelations> correlation_spins(int spin) {
  return {{{0, 0}, {spin, spin}, {spin, -spin}, {spin, 0}}};
}

/// C_gl^cgl_power C_gl,2^cgl2_power times the sum over l of
/// coefficients[l] exp(-l (l + 1) sigma^2 / 2) d^l_mn, with m >= |n|.
struct SeriesTerm {
  Correlation target;
  int cgl_power, cgl2_power, m, n;
  std::vector<double> coefficients;
};

/// The terms that add up to the lensed correlation functions.
std::vector<SeriesTerm> series_terms(const Spectra& unlensed, const Expansion& expansion);

/// (2 l + 1) / 4 pi
double mode_density(int l);

/// The factor that taking a multipole from one spin to another brings, whatever the direction.
double ladder_factor(int l, int from, int to);

}  // namespace spinlens::theory
