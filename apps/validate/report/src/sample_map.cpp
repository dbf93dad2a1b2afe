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
constexpr int kLargestRemadePlanes = 2560;
constexpr unsigned kFinestRemadeNside = 512;

plot::SkyMaps remake_maps(config::Config config, std::int64_t index, const Execution& execution) {
  config.foregrounds.clear();
  config.campaign.first = index;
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
    const int of_planes =
        std::max(config.band_limit(), config.planes.lmax.value_or(2 * config.lmax));
    if (config.band_limit() > kLargestRemadeBandLimit ||
        (config.traces_planes() && of_planes > kLargestRemadePlanes)) {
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

SampleMap footprint_map(const validate::CampaignResult& result, const Execution& execution) {
  const std::optional<validate::WeightMap> weight = validate::observed_weight(result, execution);
  if (!weight) return {};
  plot::SkyMaps sky{.title = "The footprint",
                    .grid = weight->grid,
                    .frame = weight->frame,
                    .name = weight->channel.empty() ? "weight" : "weight of " + weight->channel,
                    .fields = {"Weight"},
                    .unit = "1",
                    .has_small_scales = false};
  sky.maps.real.reset(weight->values.size());
  std::ranges::copy(weight->values, sky.maps.real.begin());
  return {
      plot::draw_png(sky, execution),
      fmt::format("The maps are multiplied by this weight before their spectra are measured. It "
                  "covers {:.3g}% of the sphere.",
                  100 * weight->sky_fraction)};
}

}  // namespace spinlens::report
