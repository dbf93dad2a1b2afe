#include "lensing/operators/roughness.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/lensing/modulations.hpp>

namespace spinlens {
namespace {

// Whether one degree stands far above its neighbours. The lowest do so by chance.
bool has_line(const DegreePower& power) {
  const auto at = [&](std::size_t l) { return l < power.size() ? power[l] : 0; };
  for (std::size_t l = std::clamp<std::size_t>(power.size() / 2, 2, 24); l < power.size(); ++l) {
    if (power[l] > 3 * std::max({at(l - 2), at(l - 1), at(l + 1), at(l + 2)})) return true;
  }
  return false;
}

// A ring's values on the meridians of a ring of `count` pixels, by linear interpolation.
View2<const double> resampled(View2<const double> ring, std::int64_t count,
                              std::vector<double>& room) {
  if (ring.columns() == count) return ring;
  room.resize(ring.rows() * count);
  const double step = static_cast<double>(ring.columns()) / static_cast<double>(count);
  for (int c = 0; c < ring.rows(); ++c) {
    for (int j = 0; j < count; ++j) {
      const auto before = static_cast<int>(j * step);
      const double after = ring[c][before + 1 < ring.columns() ? before + 1 : 0];
      room[c * count + j] = ring[c][before] + (j * step - before) * (after - ring[c][before]);
    }
  }
  return View2<double>(room, ring.rows());
}

}  // namespace

Roughness::Roughness(const DegreePower& power, int degree, int first, int maps, double scale)
    : rings_(degree / 2 + 1), first_(first), maps_(maps) {
  constexpr int kBearings = 4;
  constexpr double kPi = std::numbers::pi;
  std::array<double, 2> expected{};
  for (int i = 0; i < kBearings; ++i) {
    const double half_step = kPi / (degree + 2) * std::cos(kPi / 2 * (i + 0.5) / kBearings);
    for (std::size_t l = 0; l < power.size(); ++l) {
      const double gain = std::pow(2 * std::sin(half_step * std::sqrt(l * (l + 1.0))), 2);
      expected[0] += power[l] * gain / kBearings;
      expected[1] += power[l] * gain * gain / kBearings;
    }
  }
  if (expected[1] > 0) scales_ = {scale * scale / expected[0], scale * scale / expected[1]};
}

void Roughness::Sums::add(const Sums& more, double weight) {
  area += weight * more.area;
  for (std::size_t i = 0; i < orders.size(); ++i) {
    orders[i].first += weight * more.orders[i].first;
    orders[i].sixth += weight * more.orders[i].sixth;
  }
}

Roughness::Sums Roughness::sums_of(const Neighbours& values) const {
  const std::int64_t count = values[1].columns();
  std::vector<double> before;
  std::vector<double> after;
  return {static_cast<double>(count),
          difference_moments(
              {resampled(values[0], count, before), values[1], resampled(values[2], count, after)},
              scales_)};
}

Meter Roughness::meter() {
  constexpr int kPolarRings = 16;
  constexpr std::size_t kEnoughRings = 7;
  return [this](const RingBatch& batch, View2<const double> values) {
    if (scales_[0] == 0 || values.rows() < first_ + maps_) return;
    Sums along;
    Sums across;
    Neighbours last;
    batch.for_each_ring(values.rows(first_, maps_), [&](int index, const Ring& ring, auto own) {
      const auto from = [&](int first) { return own.columns(first, ring.count - 2); };
      if (ring.count > 2) along.add(sums_of({from(0), from(1), from(2)}), ring.pixel_area);
      last = {last[1], last[2], own};
      const int middle = index - batch.first_ring - 1;
      if (middle > 0) across.add(sums_of(last), batch.rings[middle].pixel_area);
      const bool is_polar = index < kPolarRings || index >= rings_ - kPolarRings;
      if (!is_polar && batch.rings.size() >= kEnoughRings) return;
      KeptRing kept{ring.pixel_area};
      for (int c = 0; c < maps_; ++c) {
        kept.values.insert(kept.values.end(), own[c].begin(), own[c].end());
      }
      const std::scoped_lock lock(mutex_);
      kept_rings_[index] = std::move(kept);
    });
    const std::scoped_lock lock(mutex_);
    batches_[batch.index] = {along, across};
  };
}

double Roughness::excess(double allowed_peaks) const {
  if (batches_.empty()) return 0;
  Sums along;
  Sums across;
  for (const auto& [index, sums] : batches_) {
    along.add(sums[0]);
    across.add(sums[1]);
  }
  const auto kept = [&](int index) {
    return View2<const double>(kept_rings_.at(index).values, maps_);
  };
  for (const auto& [index, ring] : kept_rings_) {
    if (!kept_rings_.contains(index - 1) || !kept_rings_.contains(index + 1)) continue;
    across.add(sums_of({kept(index - 1), kept(index), kept(index + 1)}), ring.pixel_area);
  }
  // The sixth root of the mean of u^6, for one Gaussian, and for the two that make up a gradient.
  const double gaussian = allowed_peaks * (maps_ == 1 ? 4.67 : 3.97);
  double excess = 0;
  for (const Sums& total : {along, across}) {
    for (const Moments& moments : total.orders) {
      const double peaks = std::pow(moments.sixth / total.area, 1.0 / 6) / gaussian;
      if (std::isnan(peaks)) return INFINITY;
      excess = std::max({excess, moments.first / total.area, peaks});
    }
  }
  return excess;
}

SkyRoughness::SkyRoughness(const SkyPower& power, int degree)
    : t_(power.t, degree, 0, 1),
      p_(power.p, degree, 1, 2),
      d_(power.d, degree, 0, 2),
      has_lines_(has_line(power.t) || has_line(power.p) || has_line(power.d) ||
                 has_line(power.modulation)) {
  for (const Modulation& one : modulations()) {
    modulations_.try_emplace(std::string(one.name), power.modulation, degree, 0, 1, one.gain);
  }
}

Meter SkyRoughness::meter(const std::string& quantity) {
  if (quantity == deflection().name) return d_.meter();
  if (quantity != stokes_parameters().name) return modulations_.at(quantity).meter();
  return [t = t_.meter(), p = p_.meter()](const RingBatch& batch, View2<const double> values) {
    t(batch, values);
    p(batch, values);
  };
}

Excess SkyRoughness::excess() const {
  constexpr double kScatter = 1.25;
  // Lensing itself raises the peaks of the CMB's differences.
  constexpr double kLensedPeaks = 1.6;
  // The bound on aliasing is fitted to Gaussian skies of smooth spectra. Others get this margin.
  constexpr double kMargin = 100;
  const double cmb = std::max({t_.excess(kLensedPeaks), p_.excess(kLensedPeaks), 1.0});
  const double d = std::max(d_.excess(), 1.0);
  double modulation = 0;
  for (const auto& one : modulations_) modulation += one.second.excess();
  modulation = std::max(modulation, 1.0);
  if (std::max({cmb, d, modulation}) <= kScatter && !has_lines_) return {};
  return {kMargin * cmb, d, modulation};
}

}  // namespace spinlens
