#include "lensing/planes/slabs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <stdexcept>

namespace spinlens {
namespace {

// CMake makes this list from lensing/data. Each row has l, and then the power of each thin slab.
constexpr double kShareRows[] = {
// NOLINT(*-avoid-c-arrays)
#include "planck2018_shares.inc"
};
constexpr int kThinSlabs = 192;

// At one degree, the share of the power that comes from nearer than each edge of a thin slab.
struct ShareRow {
  double l;
  std::array<double, kThinSlabs + 1> nearer;

  [[nodiscard]] double within(double x) const {
    const double place = std::clamp(x, 0.0, 1.0) * kThinSlabs;
    const int edge = std::min(static_cast<int>(place), kThinSlabs - 1);
    return std::lerp(nearer[edge], nearer[edge + 1], place - edge);
  }
};

const std::vector<ShareRow>& share_rows() {
  static const std::vector<ShareRow> rows = [] {
    std::vector<ShareRow> made;
    for (std::span<const double> rest = kShareRows; !rest.empty();
         rest = rest.subspan(kThinSlabs + 1)) {
      ShareRow& row = made.emplace_back(ShareRow{rest[0], {}});
      std::partial_sum(rest.begin() + 1, rest.begin() + 1 + kThinSlabs, row.nearer.begin() + 1);
      for (double& sum : row.nearer) sum /= row.nearer.back();
    }
    return made;
  }();
  return rows;
}

// The stretches that no shell covers.
std::vector<Slab> gaps_between(const std::vector<Slab>& shells) {
  std::vector<Slab> gaps;
  Slab before{0, 0};
  const auto add_gap_to = [&](const Slab& next) {
    const double thickness = std::max(before.far - before.near, next.far - next.near);
    if (next.near - before.far > kLimitRounding * thickness)
      gaps.push_back({before.far, next.near});
    before = next;
  };
  for (const Slab& shell : shells) add_gap_to(shell);
  add_gap_to({1, 1});
  return gaps;
}

}  // namespace

double Slab::share(double l) const {
  const std::vector<ShareRow>& rows = share_rows();
  l = std::clamp(l, rows.front().l, rows.back().l);
  const auto above = std::ranges::lower_bound(rows.begin() + 1, rows.end(), l, {}, &ShareRow::l);
  const auto below = above - 1;
  return std::lerp(below->within(far) - below->within(near),
                   above->within(far) - above->within(near),
                   std::log(l / below->l) / std::log(above->l / below->l));
}

std::vector<Slab> slabs_of(const Planes& planes) {
  std::vector<Slab> slabs;
  for (int k = 0; const Shell& shell : planes.shells) {
    slabs.push_back({shell.near / planes.source_distance, shell.far / planes.source_distance, k++});
  }
  if (planes.count == 0) return slabs;
  const std::vector<Slab> gaps = gaps_between(slabs);
  double thickness = 0;
  for (const Slab& gap : gaps) thickness += (gap.far - gap.near) / planes.count;
  // The cuts lie at the multiples of the thickness, as if the gaps were joined.
  double passed = 0;
  for (const Slab& gap : gaps) {
    double near = gap.near;
    for (int cut = 1; cut < planes.count; ++cut) {
      const double far = gap.near + (cut * thickness - passed);
      if (std::min(far - gap.near, gap.far - far) < kLimitRounding * thickness) continue;
      slabs.push_back({near, far});
      near = far;
    }
    slabs.push_back({near, gap.far});
    passed += gap.far - gap.near;
  }
  std::ranges::stable_sort(slabs, {}, &Slab::x);
  return slabs;
}

std::vector<double> born_spectrum(const SkyModel& model, int lmax) {
  std::vector<double> cl(lmax + 1);
  for (int l = std::max(model.lmin, 0); l <= std::min(lmax, model.unlensed.lmax()); ++l) {
    cl[l] = model.lensing_amplitude * std::max(model.unlensed.pp[l], 0.0);
  }
  return cl;
}

int planes_band_limit(const Settings& settings) {
  const int reach = settings.planes.count > 0 ? settings.model.unlensed.lmax() : kMaxBandLimit;
  return settings.planes.lmax.value_or(
      std::max(settings.band_limit(), std::min({2 * settings.lmax, reach, kMaxBandLimit})));
}

void check_planes(const Settings& settings) {
  const Planes& planes = settings.planes;
  const int least = planes.shells.empty() ? 1 : 0;
  if (planes.count < least || planes.count > kMaxDrawnPlanes) {
    throw std::invalid_argument(fmt::format("the count of planes is {}, but must lie in [{}, {}]",
                                            planes.count, least, kMaxDrawnPlanes));
  }
  if (!planes.are_traced()) return;
  if (!settings.model.curl.empty()) {
    throw std::invalid_argument("traced planes make their own curl, so it can have no spectrum");
  }
  const int lmax = planes_band_limit(settings);
  // It checks the source's distance, the band limits and the rings.
  const RayTracer trial({&planes.source_distance, 1}, planes.source_distance, lmax,
                        settings.band_limit(), {.rings = planes.rings});
  check_shells(planes.shells, planes.source_distance);
  if (!planes.shells.empty()) shell_potential({}, planes.omega_m, planes.shells.front(), Alm(0));
  if (planes.count == 0) return;
  const std::vector<double>& pp = settings.model.unlensed.pp;
  if (std::ssize(pp) <= lmax) {
    throw std::invalid_argument(
        fmt::format("the spectrum of phi ends at l = {}, but the drawn planes reach {}. Compute it "
                    "that far, or lower their band limit",
                    std::ssize(pp) - 1, lmax));
  }
  for (int l = std::max(settings.model.lmin, 0); l <= lmax; ++l) {
    if (std::isfinite(pp[l])) continue;
    throw std::invalid_argument(fmt::format("the spectrum of phi is {} at l = {}", pp[l], l));
  }
}

}  // namespace spinlens
