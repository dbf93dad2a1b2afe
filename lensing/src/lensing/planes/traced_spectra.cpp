// A ray meets a plane where those in front have led it. So the plane's kick is its gradient, lensed
// as any field of spin 1 is, and the B modes of that are the curl. The kicks of different planes
// are uncorrelated, and each deflection is a weighted sum of them.

#include "lensing/planes/traced_spectra.hpp"

#include <algorithm>
#include <cmath>

#include <spinlens/core/parallel.hpp>
#include <spinlens/lensing/model.hpp>

#include "lensing/planes/slabs.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

// Of the rays at x, from the kicks of the planes in front, each weighted as at the source.
TracedSpectra deflection_at(double x, const std::vector<PlanePower>& planes,
                            const std::vector<TracedSpectra>& kicks, std::size_t length) {
  TracedSpectra sum{std::vector<double>(length), std::vector<double>(length)};
  for (std::size_t j = 0; j < kicks.size(); ++j) {
    const double weight = std::pow((1 - planes[j].x / x) / (1 - planes[j].x), 2);
    for (std::size_t l = 0; l < std::min(length, kicks[j].pp.size()); ++l) {
      sum.pp[l] += weight * kicks[j].pp[l];
      sum.curl[l] += weight * kicks[j].curl[l];
    }
  }
  return sum;
}

TracedSpectra kick_of(const PlanePower& plane, TracedSpectra in_front, int lmax,
                      const Execution& execution) {
  Spectra gradient;
  gradient.resize(static_cast<int>(plane.cl.size()) - 1);
  for (int l = 1; l <= gradient.lmax(); ++l) gradient.ee[l] = l * (l + 1.0) * plane.cl[l];
  gradient.pp = std::move(in_front.pp);
  if (std::ranges::max(gradient.pp) == 0) in_front.curl.clear();
  const Spectra lensed = theory::lensed_spectra(
      gradient, lmax, {.exact_at_low_l = true, .curl = std::move(in_front.curl), .spin = 1},
      execution);
  TracedSpectra kick{std::vector<double>(lmax + 1), std::vector<double>(lmax + 1)};
  for (int l = 1; l <= lmax; ++l) {
    kick.pp[l] = std::max(lensed.ee[l], 0.0) / (l * (l + 1.0));
    kick.curl[l] = std::max(lensed.bb[l], 0.0) / (l * (l + 1.0));
  }
  return kick;
}

}  // namespace

TracedSpectra traced_spectra(const std::vector<PlanePower>& planes, int lmax,
                             const Execution& execution) {
  std::vector<TracedSpectra> kicks;
  for (const PlanePower& plane : planes) {
    const int reach = std::max(lmax, static_cast<int>(plane.cl.size()) - 1);
    kicks.push_back(kick_of(plane, deflection_at(plane.x, planes, kicks, plane.cl.size()), reach,
                            stage(execution, 0, 0)));
  }
  return deflection_at(1, planes, kicks, lmax + 1);
}

double mean_square_convergence(const Settings& settings) {
  return mean_square_convergence(born_spectrum(settings.model, planes_band_limit(settings)));
}

double mean_square_convergence(const std::vector<double>& cl) {
  double sum = 0;
  for (int l = 0; l < std::ssize(cl); ++l) {
    sum += theory::mode_density(l) * std::pow(l * (l + 1.0) / 2, 2) * cl[l];
  }
  return sum;
}

Spectra born_spectra(const Settings& settings, int lmax) {
  Spectra cl = drawn_spectra(settings.model, lmax);
  if (!settings.planes.are_traced()) return cl;
  for (int l = planes_band_limit(settings) + 1; l <= lmax; ++l) cl.pp[l] = cl.tp[l] = cl.ep[l] = 0;
  return cl;
}

TracedSpectra traced_spectra(const Settings& settings, const Execution& execution) {
  const std::vector<double> born = born_spectrum(settings.model, planes_band_limit(settings));
  std::vector<PlanePower> planes;
  for (const Slab& slab : slabs_of(settings.planes)) {
    std::vector<double>& cl = planes.emplace_back(PlanePower{slab.x(), born}).cl;
    for (int l = 0; l < std::ssize(cl); ++l) cl[l] *= slab.share(l);
  }
  return traced_spectra(planes, settings.band_limit(), execution);
}

}  // namespace spinlens
