#pragma once

#include <vector>

namespace spinlens {

/// Raw C_l from l = 0. The CMB spectra are in muK^2, pp is dimensionless, and tp and ep are in muK.
/// All seven have the same length. A spectrum that was missing from the input is filled with zeros.
struct Spectra {
  std::vector<double> tt, ee, bb, te, pp, tp, ep;

  /// The highest multipole, or -1 if the spectra are empty.
  [[nodiscard]] int lmax() const { return static_cast<int>(tt.size()) - 1; }
  /// Truncates the spectra, or pads them with zeros.
  void resize(int lmax) {
    for (auto* spectrum : {&tt, &ee, &bb, &te, &pp, &tp, &ep}) spectrum->resize(lmax + 1);
  }
};

/// The unlensed scalar spectra of the Planck 2018 best fit, to l = 16,000.
const Spectra& planck2018_spectra();
/// The tensor spectra of that cosmology for r = 1 (n_t = 0, pivot 0.05 per Mpc), to l = 3000.
const Spectra& planck2018_tensor_spectra();

}  // namespace spinlens
