#pragma once

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// Computes the lensed TT, EE, BB and TE up to `lmax`, from every multipole in `unlensed`. It uses
/// the full-sky correlation-function method (Challinor & Lewis 2005), to second order in C_gl,2.
/// Like CAMB, it drops terms that are small compared with l (l + 1), which changes BB by 0.1% at l
/// = 2. pp, tp and ep are copied unchanged.
/// The input counts as zero beyond its end. So the last thousand or so multipoles before that end
/// describe a band-limited sky rather than the real one.
/// Throws std::invalid_argument if lmax is negative, the spectra differ in length or a value is not
/// finite.
Spectra lensed_spectra(const Spectra& unlensed, int lmax, const Execution& execution = {});

/// Computes the lensed spectra up to the last multipole of the input.
inline Spectra lensed_spectra(const Spectra& unlensed, const Execution& execution = {}) {
  return lensed_spectra(unlensed, unlensed.lmax(), execution);
}

/// The spectra of the lensed sky with its lensed gradient (Lewis, Challinor & Hanson 2011), which
/// are the best weights of a quadratic estimator. The arguments are those of lensed_spectra.
Spectra lensed_gradient_spectra(const Spectra& unlensed, int lmax, const Execution& execution = {});

}  // namespace spinlens
