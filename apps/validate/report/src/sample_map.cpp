#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <stdexcept>
#include <utility>

#include "config/identity.hpp"
#include "config/prepare.hpp"
#include "figure.hpp"
#include "inputs/configured_simulator.hpp"
#include "plot/picture.hpp"

namespace spinlens::report {
namespace {

/// A picture is not worth more than about a gigabyte and ten seconds.
constexpr int kLargestRemadeBandLimit = 3072;
constexpr unsigned kFinestRemadeNside = 512;

plot::SkyMaps remake_maps(const config::Config& config, std::int64_t index,
                          const Execution& execution) {
  Settings settings = config::prepare(config).settings;
  settings.instrument = {};
  settings.channels.clear();
  settings.lensing.precision = Precision::float64;
  const unsigned nside = std::bit_ceil(static_cast<unsigned>(config.band_limit()));
  settings.grid = Healpix{static_cast<int>(std::min(nside, kFinestRemadeNside))};
  plot::SkyMaps sky{.title = fmt::format("Realization {}", index), .grid = settings.grid};

  Realization made;
  inputs::ConfiguredSimulator(config, std::move(settings))
      .realize(index, {Product::lensed_map, Product::unlensed_map}, made, execution);
  sky.maps = std::move(made.at(Product::lensed_map));
  sky.subtract(std::move(made.at(Product::unlensed_map)));
  return sky;
}

}  // namespace

SampleMap sample_map(const validate::CampaignResult& result, const Execution& execution) {
  if (result.status.finished.empty()) return {.caption = "There is no realization to show."};
  const std::int64_t index = result.status.finished.front();
  const config::Config& config = result.campaign.config;
  // The verdict stands without a picture, so a damaged map or a lost input only costs that.
  try {
    if (const auto stored = plot::read_maps(result.campaign.location(index))) {
      return {plot::draw_png(*stored, execution), fmt::format("Realization {}, as stored.", index)};
    }
    const config::Identity inputs = config::Identifier(config).realization(index);
    if (config::digest(inputs) != result.campaign.manifest.digest(index)) {
      return {
          .caption = fmt::format(
              "Realization {} has no stored map, and its input files have changed since the run.",
              index)};
    }
    if (config.band_limit() > kLargestRemadeBandLimit) {
      return {
          .caption = fmt::format(
              "Realization {} has no stored map. Add lensed_map to it to see one here.", index)};
    }
    return {plot::draw_png(remake_maps(config, index, execution), execution),
            fmt::format("Realization {}, made again from the config, since it has no stored map.",
                        index)};
  } catch (const std::invalid_argument& error) {
    return {.caption = fmt::format("No map could be drawn: {}", error.what())};
  }
}

}  // namespace spinlens::report
