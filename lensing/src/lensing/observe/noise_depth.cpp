#include "lensing/observe/noise_depth.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string_view>

#include <spinlens/core/parallel.hpp>
#include <spinlens/lensing/instrument.hpp>

namespace spinlens {
namespace {

void check_noise_map(std::string_view name, const std::vector<double>& map, const Geometry& grid) {
  if (std::ssize(map) != grid.pixel_count()) {
    throw std::invalid_argument(fmt::format("the {} has {} pixels, but the grid has {}", name,
                                            map.size(), grid.pixel_count()));
  }
  // The upper limit keeps out healpy's UNSEEN with its sign lost, and what float32 cannot hold.
  const auto bad = std::ranges::count_if(map, [](double v) { return !(v >= 0 && v < 1e30); });
  if (bad == 0) return;
  throw std::invalid_argument(
      fmt::format("the {} is negative, UNSEEN, NaN, infinite or undefined in {} of the grid's {} "
                  "pixels. Give them a value, or leave them out with grid.mask",
                  name, bad, map.size()));
}

}  // namespace

void check_depth(const Instrument& instrument, const Geometry& grid) {
  if (instrument.depth_map) check_noise_map("depth map", *instrument.depth_map, grid);
  if (!instrument.hits_map) return;
  if (instrument.depth_map) throw std::invalid_argument("a hits map excludes a depth map");
  check_noise_map("hits map", *instrument.hits_map, grid);
  if (std::ranges::max(*instrument.hits_map) == 0) {
    throw std::invalid_argument("the hits map has no hits in any of the grid's pixels");
  }
}

NoiseDepth::NoiseDepth(const Instrument& instrument, const Geometry& grid)
    : instrument_(instrument), grid_(grid) {
  if (!instrument.hits_map) return;
  double hits = 0, area = 0;
  std::vector<double> values;
  for (const Ring& ring : rings_of(grid)) {
    values.resize(ring.count);
    load_ring(ring, instrument.hits_map->data(), values.data());
    for (const double value : values) {
      hits += value;
      area += value > 0 ? ring.pixel_area : 0;
    }
  }
  hits_per_area_ = hits / area;
}

std::vector<double> NoiseDepth::on(const Ring& ring) const {
  std::vector<double> depth(ring.count, 1.0);
  if (instrument_.depth_map) load_ring(ring, instrument_.depth_map->data(), depth.data());
  if (!instrument_.hits_map) return depth;
  load_ring(ring, instrument_.hits_map->data(), depth.data());
  const double usual_root = std::sqrt(hits_per_area_ * ring.pixel_area);
  for (double& value : depth) value = value > 0 ? usual_root / std::sqrt(value) : 0;
  return depth;
}

std::vector<double> noise_depth(const Instrument& instrument, const Geometry& grid) {
  const NoiseDepth depth(instrument, grid);
  std::vector<double> map(grid.pixel_count());
  for (const Ring& ring : rings_of(grid)) store_ring(ring, depth.on(ring).data(), map.data());
  return map;
}

void NoiseDepth::add_scaled(View2<const double> noise, View2<double> maps,
                            const Execution& execution) const {
  const std::vector<Ring> rings = rings_of(grid_);
  parallel_for(std::ssize(rings), execution, [&](std::int64_t task, int /*worker*/) {
    const std::vector<double> depth = on(rings[task]);
    const std::vector<std::int64_t> places = places_of(rings[task]);
    for (std::int64_t c = 0; c < maps.rows(); ++c) {
      for (std::size_t j = 0; j < places.size(); ++j) {
        if (places[j] >= 0) maps[c][places[j]] += depth[j] * noise[c][places[j]];
      }
    }
  });
}

void NoiseDepth::clear_unobserved(View2<double> maps) const {
  if (!instrument_.hits_map) return;
  const std::vector<double>& hits = *instrument_.hits_map;
  for (std::int64_t c = 0; c < maps.rows(); ++c) {
    for (std::size_t p = 0; p < hits.size(); ++p) {
      if (hits[p] == 0) maps[c][p] = 0;
    }
  }
}

}  // namespace spinlens
