#pragma once

#include <algorithm>
#include <span>

#include "lensing/fields/sky_drawer.hpp"

namespace spinlens::test {

/// Flat spectra with every source and strong correlations, which few skies suffice to measure.
inline SkyModel rich_model(int band_limit) {
  const auto flat = [&](double value) { return std::vector<double>(band_limit + 1, value); };
  SkyModel model;
  model.unlensed = {flat(9), flat(4), flat(1), flat(3), flat(1e-8), flat(1.5e-4), flat(-0.6e-4)};
  model.tensor = {flat(2), flat(1), flat(0.5), flat(-1), flat(0), flat(0), flat(0)};
  model.curl = flat(2e-9);
  return model;
}

enum SkyField { kSkyT, kSkyE, kSkyB, kSkyPhi, kSkyCurl, kSkyRotation, kSkyScreening };
inline constexpr std::array kSkyFields{kSkyT,    kSkyE,        kSkyB,        kSkyPhi,
                                       kSkyCurl, kSkyRotation, kSkyScreening};
template <class T>
using PerField = std::array<T, kSkyFields.size()>;

inline PerField<Alm> draw_all(const SkyModel& model, int band_limit, const DrawKey& cmb,
                              const DrawKey& potentials, int threads = 1) {
  constexpr PerField<const char*> kNames{"T", "E", "B", "phi", "curl", "rotation", "screening"};
  PerField<Alm> fields;
  std::map<std::string, AlmOut> views;
  for (const SkyField field : kSkyFields) views[kNames[field]] = fields[field] = Alm(band_limit);
  SkyDrawer(model, band_limit).draw(cmb, potentials, {}, views, false, {.threads = threads});
  return fields;
}

template <class A, class B>
bool same_bits(const A& a, const B& b) {
  return std::ranges::equal(std::as_bytes(std::span(a)), std::as_bytes(std::span(b)));
}

}  // namespace spinlens::test
