#include <algorithm>
#include <cmath>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/simulator.hpp>
#include <spinlens/lensing/theory.hpp>

#include "sources.hpp"

namespace spinlens::validate {
namespace {

/// Uncorrelated lensed powers, as far past the band limit as lensing spreads any that matters.
Spectra lensed_powers(const Settings& settings, const Execution& execution) {
  const int band_limit = settings.band_limit();
  const int reach = std::min({2 * band_limit, band_limit + 1000, kMaxBandLimit});
  const Spectra lensed =
      lensed_spectra(drawn_spectra(settings.model, band_limit), reach, execution);
  Spectra powers;
  powers.resize(reach);
  for (const auto spectrum : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
    for (int l = 2; l <= reach; ++l) (powers.*spectrum)[l] = std::max((lensed.*spectrum)[l], 0.0);
  }
  return powers;
}

/// The power of the error and its cross term with the sky, over `scale`. Overwrites `analysed`.
Column changed_share(AlmView sky, Alm& analysed, Column scale, const Execution& execution) {
  const int lmax = analysed.lmax();
  for (int m = 0; m <= lmax; ++m) {
    for (int l = m; l <= lmax; ++l) analysed(l, m) -= sky(l, m);
  }
  std::vector<double> power(lmax + 1), cross(lmax + 1), share(lmax + 1);
  cross_spectrum(analysed, analysed, power, execution);
  cross_spectrum(analysed, sky, cross, execution);
  scale.resize(lmax + 1);
  const Comparison bins({.theory = scale, .unlensed = scale, .scale = scale});
  for (const Band& band : bins.narrow_bins()) {
    const double added = bins.relative_sum(band, [&](int l) { return power[l]; });
    const double correlated = bins.relative_sum(band, [&](int l) { return cross[l]; });
    // An error that is independent of the sky has a cross term too, by chance.
    const double systematic = std::max(std::abs(correlated) - 2 * std::sqrt(added), 0.0);
    std::fill(&share[band.lmin], &share[band.lmax] + 1, (added + 2 * systematic) / band.modes);
  }
  return share;
}

}  // namespace

std::vector<Column> grid_aliasing(const Settings& settings, const inputs::SkyLayout& layout,
                                  int lmax, const Execution& execution) {
  std::vector<Column> shares(3, Column(lmax + 1));
  if (!layout.grid) return shares;

  const Spectra powers = lensed_powers(settings, execution);
  Realization drawn;
  Simulator({.lmax = powers.lmax(), .model = {.unlensed = powers}})
      .realize(0, {Product::unlensed_alm}, {}, drawn, execution);
  std::array<AlmView, 3> sky;
  for (int i = 0; i < layout.fields; ++i) {
    sky[i] = {&drawn[Product::unlensed_alm].complex[i * alm_size(powers.lmax())], powers.lmax()};
  }
  Buffer<double> maps(layout.fields * layout.grid->pixel_count());
  alm2map(Teb<AlmView>{sky[0], sky[1], sky[2]}, *layout.grid, {maps, layout.fields},
          {.epsilon = 1e-9}, execution);
  std::vector<Alm> analysed = inputs::analyse_sky(maps, layout, lmax, execution);

  const std::array scales{powers.tt, powers.ee, scale_of(powers, Spectrum::bb)};
  for (int i = 0; i < layout.fields; ++i) {
    shares[i] = changed_share(sky[i], analysed[i], scales[i], execution);
  }
  return shares;
}

}  // namespace spinlens::validate
