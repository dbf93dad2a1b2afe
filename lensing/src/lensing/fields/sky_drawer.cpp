#include "lensing/fields/sky_drawer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "core/base/parallel.hpp"
#include "core/base/products.hpp"
#include "lensing/fields/covariance.hpp"

namespace spinlens {
namespace {

// So many degrees of every field, and their Gaussians, stay in the first-level cache.
constexpr int kDegreesAtOnce = 256;

std::vector<CovarianceFactor> factors_of(const Spectra& spectra, const SkyModel& model,
                                         int band_limit) {
  std::vector<CovarianceFactor> factors(std::min(band_limit, spectra.lmax()) + 1);
  for (int l = std::max(model.lmin, 0); l < std::ssize(factors); ++l) {
    factors[l] = factor_covariance(spectra, l, model.correlate_phi);
  }
  return factors;
}

}  // namespace

SkyDrawer::SkyDrawer(const SkyModel& model, int band_limit) : band_limit_(band_limit) {
  reach_.fill(model.unlensed.lmax());
  check_covariance(model, band_limit);
  const auto scalar = factors_of(model.unlensed, model, band_limit);
  const auto tensor = factors_of(tensor_part(model), model, band_limit);

  const auto add = [&](Stream stream, SkyField field, const std::vector<CovarianceFactor>& factors,
                       double CovarianceFactor::*entry, double scale = 1) {
    std::vector<double> amplitude;
    amplitude.reserve(factors.size());
    for (const CovarianceFactor& factor : factors) amplitude.push_back(scale * factor.*entry);
    while (!amplitude.empty() && amplitude.back() == 0) amplitude.pop_back();
    if (!amplitude.empty()) terms_.push_back({stream, field, std::move(amplitude)});
  };
  add(Stream::phi, kSkyPhi, scalar, &CovarianceFactor::pp, std::sqrt(model.lensing_amplitude));
  add(Stream::phi, kSkyT, scalar, &CovarianceFactor::tp);
  add(Stream::phi, kSkyE, scalar, &CovarianceFactor::ep);
  add(Stream::t, kSkyT, scalar, &CovarianceFactor::tt);
  add(Stream::t, kSkyE, scalar, &CovarianceFactor::et);
  add(Stream::e, kSkyE, scalar, &CovarianceFactor::ee);
  add(Stream::b, kSkyB, scalar, &CovarianceFactor::bb);
  add(Stream::tensor_t, kSkyT, tensor, &CovarianceFactor::tt);
  add(Stream::tensor_t, kSkyE, tensor, &CovarianceFactor::et);
  add(Stream::tensor_e, kSkyE, tensor, &CovarianceFactor::ee);
  add(Stream::tensor_b, kSkyB, tensor, &CovarianceFactor::bb);
  const auto add_alone = [&](Stream stream, SkyField field, const std::vector<double>& cl) {
    reach_[field] = cl.empty() ? band_limit : static_cast<int>(cl.size()) - 1;
    add(stream, field, factors_of(lone_spectrum(cl), model, band_limit), &CovarianceFactor::pp);
  };
  add_alone(Stream::curl, kSkyCurl, model.curl);
  add_alone(Stream::rotation, kSkyRotation, model.rotation);
  add_alone(Stream::screening, kSkyScreening, model.screening);
}

bool SkyDrawer::is_zero(SkyField field) const {
  return reach_[field] >= band_limit_ &&
         std::none_of(terms_.begin(), terms_.end(),
                      [&](const Term& term) { return term.field == field; });
}

void SkyDrawer::draw(const DrawKey& cmb, const DrawKey& potentials, const PerField<AlmRef>& fields,
                     const Execution& execution) const {
  constexpr PerField<const char*> kSources{"unlensed", "unlensed", "unlensed", "unlensed",
                                           "curl",     "rotation", "screening"};
  for (const SkyField field : kSkyFields) {
    if (!fields[field].empty() && reach_[field] < band_limit_) {
      throw std::invalid_argument(
          fmt::format("the {} spectra end at l = {}, but lmax + lmax_buffer = {}", kSources[field],
                      reach_[field], band_limit_));
    }
  }
  parallel_for(band_limit_ + 1, execution, [&](std::int64_t m, int /*worker*/) {
    draw_order(static_cast<int>(m), cmb, potentials, fields);
  });
}

void SkyDrawer::draw_order(int m, const DrawKey& cmb, const DrawKey& potentials,
                           const PerField<AlmRef>& fields) const {
  std::array<Complex, kDegreesAtOnce> gaussians;
  for (int first = m; first <= band_limit_; first += kDegreesAtOnce) {
    const int count = std::min(kDegreesAtOnce, band_limit_ + 1 - first);
    for (const AlmRef& field : fields) {
      if (!field.empty()) std::fill_n(&field(first, m), count, Complex{});
    }
    std::optional<std::pair<DrawKey, Stream>> held;
    for (const Term& term : terms_) {
      const int used = std::min(count, static_cast<int>(term.amplitude.size()) - first);
      if (fields[term.field].empty() || used <= 0) continue;
      const std::pair source{term.field >= kSkyPhi ? potentials : cmb, term.stream};
      if (held != source) {
        held = source;
        mode_gaussians(source.first, term.stream, first, m, std::span(gaussians).first(count));
      }
      scale_add(std::span(term.amplitude).subspan(first, used), gaussians.data(),
                &fields[term.field](first, m));
    }
  }
}

}  // namespace spinlens
