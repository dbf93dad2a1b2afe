#include "bands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include <spinlens/lensing/model.hpp>

namespace spinlens::reconstruct {
namespace {

// A covariance of n bands has an inverse, with a finite mean, from n + 3 samples on.
constexpr std::int64_t kSparePairs = 3;

double to_convergence(double l) { return std::pow(l * (l + 1) / 2, 2); }

double share_of_sky(const Settings& settings) {
  if (settings.filtering.data == EstimatorData::lensed_alm) return 1;
  const Column areas = filtered_areas(settings);
  return std::accumulate(areas.begin(), areas.end(), 0.0) / (4 * std::numbers::pi);
}

// They are even in the square root of L, and begin where the footprint holds a few wavelengths.
std::vector<int> default_edges(int end, double sky_share, std::int64_t pairs) {
  constexpr std::int64_t kMostBands = 12;
  const double start = std::clamp(8 / std::sqrt(sky_share), 2.0, std::max(end / 4.0, 2.0));
  const std::int64_t count = std::clamp<std::int64_t>(pairs / 4, 1, kMostBands);
  std::vector<int> edges;
  for (std::int64_t i = 0; i <= count; ++i) {
    const double root = std::lerp(std::sqrt(start), std::sqrt(end),
                                  static_cast<double>(i) / static_cast<double>(count));
    const auto edge = static_cast<int>(std::lround(root * root));
    if (edges.empty() || edge > edges.back()) edges.push_back(edge);
  }
  return edges;
}

}  // namespace

Bands::Bands(const std::vector<int>& wanted, std::int64_t pairs, const Settings& settings,
             ModelEstimator& estimator, const Execution& execution)
    : edges(wanted), sky_share(share_of_sky(settings)) {
  const Column& n0 = estimator.n0(execution).phi;
  theory_cl = drawn_spectra(settings.model, settings.band_limit()).pp;
  theory_cl.resize(n0.size());
  weight_ = wiener = Column(n0.size());
  int end = 0;
  for (int l = 0; l < std::ssize(n0); ++l) {
    if (l >= 2 && n0[l] > 0 && theory_cl[l] > 0) {
      wiener[l] = theory_cl[l] / (theory_cl[l] + n0[l]);
      weight_[l] = (2 * l + 1) / std::pow(to_convergence(l) * (theory_cl[l] + n0[l]), 2);
      end = l + 1;
    }
    theory_cl[l] *= to_convergence(l);
  }
  if (end == 0) throw std::invalid_argument("phi has no power where the estimator responds");

  if (edges.empty()) edges = default_edges(end, sky_share, pairs);
  if (edges.size() < 2 || edges.front() < 2 || edges.back() > end ||
      std::ranges::adjacent_find(edges, std::greater_equal()) != edges.end()) {
    throw std::invalid_argument(
        fmt::format("--bands needs two edges or more, which rise from 2 to at most {}", end));
  }
  const Column sums = weights();
  if (const auto empty = std::ranges::find(sums, 0.0); empty != sums.end()) {
    throw std::invalid_argument(fmt::format(
        "the estimator does not respond in the band from L = {}", edges[empty - sums.begin()]));
  }
  if (const std::int64_t least = std::ssize(sums) + kSparePairs; pairs < least) {
    throw std::invalid_argument(fmt::format(
        "there are {} pairs of simulations beside the data, but a covariance of {} bands needs {}. "
        "Raise campaign.count{}",
        pairs, count(), least, count() > 1 ? ", or ask for fewer bands" : ""));
  }
}

Column Bands::weights() const {
  Column sums;
  for (std::size_t b = 0; b < count(); ++b) {
    sums.push_back(
        std::accumulate(weight_.begin() + edges[b], weight_.begin() + edges[b + 1], 0.0));
  }
  return sums;
}

Column Bands::mean(std::span<const double> values) const {
  Column means = weights();
  for (std::size_t b = 0; b < count(); ++b) {
    means[b] = std::inner_product(weight_.begin() + edges[b], weight_.begin() + edges[b + 1],
                                  values.begin() + edges[b], 0.0) /
               means[b];
  }
  return means;
}

Column Bands::power(std::span<const double> cl) const {
  Column converted(cl.begin(), cl.end());
  for (int l = 0; l < std::ssize(cl); ++l) converted[l] *= to_convergence(l);
  return mean(converted);
}

}  // namespace spinlens::reconstruct
