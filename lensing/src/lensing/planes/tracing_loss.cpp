// A scale model gives the degree l the power of the real degree s l, so that a sky with few modes
// has the real convergence and rotation.

#include <algorithm>
#include <cmath>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/model.hpp>

#include "lensing/fields/sky_drawer.hpp"
#include "lensing/planes/slabs.hpp"
#include "lensing/planes/traced_spectra.hpp"

namespace spinlens {
namespace {

// Planes that lie closer than the thickness of so many slabs count as one.
constexpr int kFinestSlabs = 24;

// Each slab, and the last degree at which it has power.
using EndedSlabs = std::vector<std::pair<Slab, int>>;

class ScaleModel {
 public:
  // Its degrees up to at most `size` stand for those up to `reach`. Its lenses are weakened if
  // their mean square convergence is above `strongest`.
  ScaleModel(const Settings& settings, int reach, int size, double strongest)
      : scale_(std::max(1.0, 1.0 * reach / size)), last_(degree(reach)) {
    const std::vector<double>& own = settings.model.unlensed.pp;
    const bool has_own = std::ranges::any_of(own, [](double power) { return power > 0; });
    born_ = born_spectrum({.unlensed = continued_spectra(
                               has_own ? settings.model.unlensed : planck2018_spectra(), reach),
                           .lmin = settings.model.lmin,
                           .lensing_amplitude = settings.model.lensing_amplitude},
                          reach);
    const double excess = std::max(mean_square_convergence(born_) / strongest, 1.0);
    for (double& power : born_) power /= excess;
  }

  [[nodiscard]] int degree(int real) const { return static_cast<int>(real / scale_); }

  // 4 pi times the mean square deflection in the model's angles, from the real degrees. Much of it
  // lies below the model's first.
  [[nodiscard]] double deflection(const EndedSlabs& slabs) const {
    double sum = 0;
    for (const auto& [slab, end] : slabs) {
      for (int l = 1; l <= end; ++l) sum += (2 * l + 1) * l * (l + 1.0) * born_[l] * slab.share(l);
    }
    return scale_ * scale_ * sum;
  }

  [[nodiscard]] std::vector<PlanePower> planes(const EndedSlabs& slabs) const {
    std::vector<PlanePower> all;
    double near = -1;
    for (const auto& [slab, end] : slabs) {
      if (slab.far - near > 1.001 / kFinestSlabs) {
        near = slab.near;
        all.push_back({0, std::vector<double>(last_ + 1)});
      }
      all.back().x = (near + slab.far) / 2;
      for (int l = 1; l <= std::min(last_, degree(end)); ++l) {
        const auto real = static_cast<int>(l * scale_);
        const double gradients = real * (real + 1.0) / (l * (l + 1.0));
        all.back().cl[l] += std::pow(scale_ * gradients, 2) * born_[real] * slab.share(real);
      }
    }
    return all;
  }

 private:
  double scale_;
  int last_;
  std::vector<double> born_;
};

// The value of cl / reference - 1 that is furthest from zero.
double worst_departure(const std::vector<double>& cl, const std::vector<double>& reference,
                       int first) {
  double worst = 0;
  for (int l = std::max(first, 2); l < std::ssize(cl); ++l) {
    const double departure = reference[l] > 0 ? cl[l] / reference[l] - 1 : 0;
    if (std::abs(departure) > std::abs(worst)) worst = departure;
  }
  return worst;
}

void compare_spectra(const Settings& settings, EndedSlabs slabs, TracingLoss& loss,
                     const Execution& execution) {
  // Lenses that are much smaller than a mode of the rotation add nothing to it.
  const int reach = std::max(5 * settings.lmax, 1000);
  const ScaleModel model(settings, reach, 400, kStrongConvergence / 4);
  const int last = std::max(model.degree(settings.lmax), 2);
  const auto rotation = [&] { return traced_spectra(model.planes(slabs), last, execution).curl; };
  const std::vector<double> chosen = rotation();
  for (auto& slab : slabs) slab.second = reach;
  const std::vector<double> unlimited = rotation();
  loss.band_limit = std::max(-worst_departure(chosen, unlimited, 2), 0.0);
  if (settings.planes.count == 0) return;
  slabs.clear();
  for (const Slab& slab : slabs_of({.count = kFinestSlabs})) slabs.emplace_back(slab, reach);
  loss.slabs = worst_departure(unlimited, rotation(), std::min(model.degree(100), last));
}

// Traces one sky twice: on the chosen rings, and on ample ones to a higher band limit.
void compare_skies(const Settings& settings, const EndedSlabs& slabs, TracingLoss& loss,
                   const Execution& execution) {
  const int real_planes = planes_band_limit(settings);
  const ScaleModel model(settings, std::max(real_planes, settings.band_limit()), 64,
                         kStrongConvergence);
  const std::vector<PlanePower> powers = model.planes(slabs);
  std::vector<Alm> planes;
  std::vector<double> x;
  for (const PlanePower& power : powers) {
    std::vector<double> rms;
    for (const double cl : power.cl) rms.push_back(std::sqrt(cl) / (1 - power.x));
    rms.resize(model.degree(real_planes) + 1);
    const AlmSource draw = gaussian_field({0, std::ssize(planes)}, Stream::plane, rms);
    Alm& psi = planes.emplace_back(model.degree(real_planes));
    for (int m = 0; m <= psi.lmax(); ++m) draw(m, std::span(&psi(m, m), psi.lmax() + 1 - m));
    x.push_back(power.x);
  }
  const std::vector<AlmIn> views(planes.begin(), planes.end());
  const int last = std::max(model.degree(settings.band_limit()), 2);
  const int of_planes = planes.front().lmax();
  const int far = 2 * std::max(last, of_planes);
  const int rings =
      settings.planes.rings.value_or(default_ray_rings(real_planes, settings.band_limit()));
  Alm phi(last), curl(last), all_phi(far), all_curl(far);
  trace_rays(views, x, 1, phi, curl,
             {.rings = std::max(model.degree(rings) + 1, least_ray_rings(of_planes, last))},
             execution);
  trace_rays(views, x, 1, all_phi, all_curl, {.rings = 3 * far / 2}, execution);

  const auto power = [&](AlmView field) {
    std::vector<double> cl(far + 1);
    cross_spectrum(field, field, cl, execution);
    return cl;
  };
  for (int m = 0; m <= last; ++m) {
    for (int l = m; l <= last; ++l) curl(l, m) -= all_curl(l, m);
  }
  const std::vector<double> error = power(curl), of_phi = power(all_phi), of_curl = power(all_curl);
  double above = 0;
  for (int l = 1; l <= far; ++l) {
    if (l > last) above += (2 * l + 1) * l * (l + 1.0) * (of_phi[l] + of_curl[l]);
    // A lone plane has no rotation, and its curl is rounding.
    if (l < 2 || l > std::max(model.degree(std::min(settings.lmax, real_planes)), 2) ||
        planes.size() < 2)
      continue;
    if (of_curl[l] > 0) loss.aliasing = std::max(loss.aliasing, std::sqrt(error[l] / of_curl[l]));
  }
  const double total = model.deflection(slabs);
  loss.deflection = total > 0 ? std::sqrt(above / total) : 0;
}

}  // namespace

TracingLoss tracing_loss(const Settings& settings, const std::vector<int>& shell_lmax,
                         const Execution& execution) {
  const int lmax = planes_band_limit(settings);
  EndedSlabs slabs;
  for (const Slab& slab : slabs_of(settings.planes)) {
    const bool ends_early = slab.shell && !shell_lmax.empty();
    slabs.emplace_back(slab, ends_early ? std::min(lmax, shell_lmax.at(*slab.shell)) : lmax);
  }
  TracingLoss loss;
  const Execution quiet{execution.threads, execution.cancelled};
  compare_spectra(settings, slabs, loss, quiet);
  compare_skies(settings, slabs, loss, quiet);
  return loss;
}

}  // namespace spinlens
