#include "lensing/planes/light_cone.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/parallel.hpp>

#include "lensing/fields/sky_drawer.hpp"

namespace spinlens {
namespace {

// Deals out the phi of one sky to the drawn planes, as docs/draws.md lays down. Each takes its
// share of what is left, and as much of its own Gaussians as makes all planes independent.
class PlaneDrawer {
 public:
  PlaneDrawer(const Settings& settings, std::int64_t sky, const Execution& execution)
      : key_{settings.seeds.phi, sky},
        rest_(planes_band_limit(settings)),
        psi_(rest_.lmax()),
        cl_(born_spectrum({.unlensed = settings.model.unlensed, .lmin = settings.model.lmin},
                          rest_.lmax())),
        share_left_(cl_.size(), 1) {
    std::vector<double> rms(cl_.size());
    std::ranges::transform(cl_, rms.begin(), [](double power) { return std::sqrt(power); });
    const AlmSource phi = gaussian_field(key_, Stream::phi, rms);
    parallel_for(rest_.lmax() + 1, execution, [&](std::int64_t m, int /*worker*/) {
      phi(static_cast<int>(m), order(rest_, m));
    });
  }

  // The slab's psi, which lasts until the next call.
  AlmRef next(const Slab& slab, const Execution& execution) {
    std::vector<double> taken(cl_.size()), rms(cl_.size());
    for (int l = 0; l < std::ssize(cl_); ++l) {
      const double share = slab.share(l);
      // Rounding must leave nothing over from the last plane, nor give it Gaussians of its own.
      taken[l] = share < share_left_[l] - kShareRounding ? share / share_left_[l] : 1;
      rms[l] = std::sqrt(share * (1 - taken[l]) * cl_[l]);
      share_left_[l] -= share;
    }
    const AlmSource own =
        gaussian_field(named_key(key_, "plane " + std::to_string(count_++)), Stream::plane, rms);
    const double per_weight = 1 / (1 - slab.x());
    parallel_for(rest_.lmax() + 1, execution, [&](std::int64_t m, int /*worker*/) {
      const std::span<Complex> psi = order(psi_, m), rest = order(rest_, m);
      own(static_cast<int>(m), psi);
      for (std::size_t i = 0; i < psi.size(); ++i) {
        const Complex part = psi[i] + taken[m + i] * rest[i];
        rest[i] -= part;
        psi[i] = per_weight * part;
      }
    });
    return psi_;
  }

 private:
  static constexpr double kShareRounding = 1e-13;

  static std::span<Complex> order(Alm& alm, std::int64_t m) {
    return alm.values().subspan(alm_index(alm.lmax(), static_cast<int>(m), static_cast<int>(m)),
                                alm.lmax() + 1 - m);
  }

  DrawKey key_;
  Alm rest_, psi_;
  std::vector<double> cl_, share_left_;
  int count_ = 0;
};

void add_weighted(AlmView psi, double weight, Alm& sum, const Execution& execution) {
  const int lmax = std::min(psi.lmax(), sum.lmax());
  parallel_for(lmax + 1, execution, [&](std::int64_t order, int /*worker*/) {
    const auto m = static_cast<int>(order);
    for (int l = m; l <= lmax; ++l) sum(l, m) += weight * psi(l, m);
  });
}

}  // namespace

LightCone::Needs LightCone::narrowed(Needs needs) const {
  const bool is_drawn_phi =
      settings_.planes.shells.empty() && planes_band_limit(settings_) >= settings_.band_limit();
  return {needs.traced, needs.born && !is_drawn_phi};
}

RayTracer LightCone::tracer_for(const std::vector<Slab>& slabs) const {
  std::vector<double> x(slabs.size());
  std::ranges::transform(slabs, x.begin(), &Slab::x);
  return {x,
          1,
          planes_band_limit(settings_),
          settings_.band_limit(),
          {settings_.lensing.epsilon, settings_.planes.rings}};
}

Alm LightCone::read_shell(int shell, std::int64_t sky, const Execution& execution) const {
  const Planes& planes = settings_.planes;
  if (!planes.overdensity) throw std::invalid_argument("the shells have no source of overdensity");
  Alm delta = planes.overdensity(shell, sky, execution);
  const int lmax = planes_band_limit(settings_);
  Alm cut = delta.lmax() > lmax ? Alm(lmax) : Alm();
  Alm& psi = cut.empty() ? delta : cut;
  if (!psi.empty()) shell_potential(delta, planes.omega_m, planes.shells[shell], psi, execution);
  return std::move(psi);
}

void LightCone::make(std::int64_t sky, Needs needs, const Execution& execution) {
  needs = narrowed(needs);
  if (made_ == std::pair(sky, needs)) return;
  made_.reset();
  phi_ = {};
  curl_ = {};
  born_ = needs.born ? Alm(settings_.band_limit()) : Alm();
  if (needs == Needs()) return;

  const std::vector<Slab> slabs = slabs_of(settings_.planes);
  const auto steps = static_cast<double>(slabs.size() + 1);
  const double amplitude = std::sqrt(settings_.model.lensing_amplitude);
  RayTracer tracer = tracer_for(slabs);
  std::optional<PlaneDrawer> drawer;
  for (int k = 0; const Slab& slab : slabs) {
    const Execution aside = stage(execution, k / steps, k / steps);
    if (!slab.shell && !drawer) drawer.emplace(settings_, sky, aside);
    Alm of_shell = slab.shell ? read_shell(*slab.shell, sky, aside) : Alm();
    const AlmRef psi = drawer && !slab.shell ? drawer->next(slab, aside) : AlmRef(of_shell);
    add_weighted(psi, 1 - slab.x(), born_, aside);
    if (amplitude != 1 && !psi.empty()) {
      filter_alm(psi, std::vector(psi.lmax() + 1, amplitude), psi, "psi", aside);
    }
    if (needs.traced) tracer.cross(psi, stage(execution, k / steps, (k + 1) / steps));
    ++k;
  }
  drawer.reset();
  if (needs.traced) {
    phi_ = Alm(settings_.band_limit());
    curl_ = Alm(settings_.band_limit());
    tracer.finish(phi_, curl_, stage(execution, 1 - 1 / steps, 1));
  }
  made_ = {sky, needs};
}

PlanMemory LightCone::memory(Needs needs, int workers) const {
  needs = narrowed(needs);
  if (needs == Needs()) return {};
  const std::size_t field = alm_size(settings_.band_limit()) * sizeof(Complex);
  const std::size_t plane = alm_size(planes_band_limit(settings_)) * sizeof(Complex);
  const std::size_t drawing = settings_.planes.count > 0 ? 2 * plane : 0;
  if (!needs.traced) return {field, drawing};
  // The potentials come when the drawer has gone.
  return {(needs.born ? 3 : 2) * field, tracer_for(slabs_of(settings_.planes)).memory(workers) +
                                            drawing - std::min(drawing, 2 * field)};
}

}  // namespace spinlens
