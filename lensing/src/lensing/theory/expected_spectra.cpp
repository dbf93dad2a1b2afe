#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/lensing/expected_spectra.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/theory.hpp>

#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

/// As it is drawn, up to `lmax`. It is empty for a model without one.
std::vector<double> drawn_curl(const SkyModel& model, int lmax) {
  std::vector<double> cl(model.curl.empty() ? 0 : lmax + 1);
  for (int l = std::max(model.lmin, 0); l < std::min(std::ssize(cl), std::ssize(model.curl)); ++l) {
    cl[l] = std::max(model.curl[l], 0.0);
  }
  return cl;
}

Spectra band_limited_theory(const Settings& settings, double correlated_share,
                            const Execution& execution) {
  Spectra drawn = born_spectra(settings, settings.band_limit());
  for (int l = 0; l <= drawn.lmax(); ++l) {
    // They enter in pairs.
    drawn.tp[l] *= std::sqrt(correlated_share);
    drawn.ep[l] *= std::sqrt(correlated_share);
  }
  std::vector<double> curl = drawn_curl(settings.model, settings.band_limit());
  if (settings.planes.are_traced() && settings.planes.shells.empty()) {
    TracedSpectra traced = traced_spectra(settings, execution);
    drawn.pp = std::move(traced.pp);
    curl = std::move(traced.curl);
  }
  const bool strong = mean_square_deflection(settings) > kStrongDeflection;
  return theory::lensed_spectra(drawn, settings.lmax,
                                {.order = strong ? 10 : 4, .exact_at_low_l = true, .curl = curl},
                                execution);
}

/// What the file would hold if it came from the campaign's own scalar spectra.
Spectra full_scalar_theory(const Settings& settings, const Execution& execution) {
  const int reach = std::max(settings.band_limit(), settings.lmax + 5000);
  const Spectra& source = settings.model.unlensed;
  const SkyModel model{.unlensed = continued_spectra(source, reach),
                       .lensing_amplitude = settings.model.lensing_amplitude};
  return theory::lensed_spectra(drawn_spectra(model, reach), settings.lmax,
                                {.curl = drawn_curl(settings.model, reach)}, execution);
}

/// Whether the file's lowest B-modes are nearer to lensing plus the tensors than to lensing alone.
bool holds_tensors(const Spectra& file, const Spectra& scalar, const Spectra& tensor) {
  double excess = 0;
  double expected = 0;
  for (int l = 2; l <= std::min(scalar.lmax(), 10); ++l) {
    excess += file.bb[l] - scalar.bb[l];
    expected += tensor.bb[l];
  }
  return expected > 0 && excess > expected / 2;
}

}  // namespace

double mean_square_deflection(const Settings& settings) {
  const Spectra drawn = drawn_spectra(settings.model, settings.band_limit());
  const std::vector<double> curl = drawn_curl(settings.model, drawn.lmax());
  double variance = 0;
  for (int l = 0; l <= drawn.lmax(); ++l) {
    variance +=
        theory::mode_density(l) * l * (l + 1) * (drawn.pp[l] + (curl.empty() ? 0 : curl[l]));
  }
  return variance;
}

Spectra expected_lensed_spectra(const Settings& settings, double correlated_share,
                                const std::optional<TheoryFile>& file,
                                std::vector<std::string>& notes, const Execution& execution) {
  if (file && file->lensed.lmax() < settings.lmax) {
    throw std::invalid_argument(
        fmt::format("{} ends at l = {}, but the campaign's lmax is {}. Compute it further.",
                    file->name, file->lensed.lmax(), settings.lmax));
  }
  Spectra expected = band_limited_theory(settings, correlated_share, execution);
  if (!file) return expected;

  const Spectra full = full_scalar_theory(settings, execution);
  const Spectra tensor = drawn_spectra({.tensor = settings.model.tensor}, settings.lmax);
  const bool total = holds_tensors(file->lensed, full, tensor);
  if (settings.model.tensor.lmax() >= 0) {
    notes.push_back(
        fmt::format("Going by its lowest B-modes, {} {}.", file->name,
                    total ? "includes the tensors" : "lacks the tensors, so they were added"));
  }
  // The file's departure from the full theory carries over to the band-limited one. That of a
  // power shrinks with it, since a low band limit may leave only a small part of BB.
  for (const auto cl : {&Spectra::tt, &Spectra::ee, &Spectra::bb, &Spectra::te}) {
    for (int l = 2; l <= settings.lmax; ++l) {
      const double tensors = l >= settings.model.lmin ? (tensor.*cl)[l] : 0;
      const double scalars = (full.*cl)[l];
      const double departure = (file->lensed.*cl)[l] - scalars - (total ? (tensor.*cl)[l] : 0);
      const bool shrinks = cl != &Spectra::te && scalars > 0;
      (expected.*cl)[l] += departure * (shrinks ? ((expected.*cl)[l] - tensors) / scalars : 1);
    }
  }
  return expected;
}

Spectra full_theory(const Settings& settings, const Execution& execution) {
  Spectra full = full_scalar_theory(settings, execution);
  const Spectra tensor = drawn_spectra({.tensor = settings.model.tensor}, settings.lmax);
  for (const auto cl : {&Spectra::tt, &Spectra::ee, &Spectra::bb, &Spectra::te}) {
    for (int l = settings.model.lmin; l <= settings.lmax; ++l) (full.*cl)[l] += (tensor.*cl)[l];
  }
  return full;
}

}  // namespace spinlens
