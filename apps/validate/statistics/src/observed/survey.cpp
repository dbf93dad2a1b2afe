#include "observed/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/mask.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

#include "config/prepare.hpp"
#include "sources.hpp"

namespace spinlens::validate {
namespace {

/// The signal's weight falls where the noise exceeds its median by this factor. A few pixels with
/// one hit would otherwise make all of the scatter.
constexpr double kLoudestPixel = 2;

void normalize(std::vector<double>& weight, const std::vector<double>& areas) {
  double squares = 0;
  for (std::size_t p = 0; p < areas.size(); ++p) squares += areas[p] * weight[p] * weight[p];
  if (!(squares > 0)) throw config::Error("", "no pixel has a depth above zero");
  const double factor = std::sqrt(4 * std::numbers::pi / squares);
  for (std::size_t p = 0; p < areas.size(); ++p) weight[p] *= factor * areas[p];
}

/// Throws config::Error if a file of these keys is not the one that the run read, unless --set has
/// put it there to change the theory.
void require_run_files(const config::Config& theory, const config::Identity& now,
                       const config::Identity& recorded, std::string_view section) {
  for (const auto& [key, content] : now) {
    if (!key.starts_with(section) || !content.starts_with("content ")) continue;
    const bool is_meant = section != "grid." && theory.where(key).starts_with("--set");
    if (is_meant || (recorded.contains(key) && recorded.at(key) == content)) continue;
    throw config::Error(key, "the file has changed since the run");
  }
}

Settings instrument_settings(const CampaignResult& result) {
  config::Config config = without_unused_inputs(result.theory_config);
  // The maps lie on the run's grid, but its mask may have moved.
  const auto mask = config.grid.mask;
  config.grid = result.campaign.config.grid;
  if (!mask.empty() && !config.grid.mask.empty()) config.grid.mask = mask;
  config.foregrounds.clear();
  config.filtering_mask.clear();
  config.spectra.tracers.clear();
  if (config.part_names() != result.campaign.config.part_names()) {
    throw config::Error("", "--set has changed the channels or the splits");
  }
  Settings settings = config::prepare(config).settings;
  config.input = {};
  config.planes = {};
  const config::Identity now = config::Identifier(config).campaign();
  for (const char* section : {"grid.", "instrument."}) {
    require_run_files(config, now, result.campaign.manifest.identity, section);
  }
  return settings;
}

/// Beyond 3 nside, or the same on another grid, there are more modes than pixels.
int resolved_lmax(const Settings& settings) {
  const double largest = std::ranges::max(pixel_areas(settings.grid));
  const double limit = std::sqrt(3 * std::numbers::pi / largest);
  return static_cast<int>(std::clamp<double>(limit - 0.5, 2, settings.lmax));
}

}  // namespace

DepthWeights::DepthWeights(const Settings& settings, const Instrument& instrument,
                           const Execution& execution) {
  const std::vector<double> areas = pixel_areas(settings.grid);
  std::vector<double> footprint = noise_depth(instrument, settings.grid);
  for (std::int64_t p = 0; settings.mask && p < std::ssize(footprint); ++p) {
    if (settings.mask->place_of(p) < 0) footprint[p] = 0;
  }
  taper = apodized_weight(settings.grid, footprint, execution);
  normalize(taper, areas);
  if (!instrument.depth_map && !instrument.hits_map) return;

  depth = footprint;
  std::erase(footprint, 0.0);
  const auto median = footprint.begin() + std::ssize(footprint) / 2;
  std::ranges::nth_element(footprint, median);
  lowered.resize(depth.size());
  whitening.resize(depth.size());
  for (std::size_t p = 0; p < depth.size(); ++p) {
    if (depth[p] == 0) continue;
    lowered[p] = taper[p] / areas[p] * std::min(1.0, kLoudestPixel * *median / depth[p]);
    whitening[p] = taper[p] / depth[p];
  }
  normalize(lowered, areas);
}

Survey::Survey(const CampaignResult& result, const Execution& execution)
    : settings(instrument_settings(result)),
      lmax(resolved_lmax(settings)),
      transform(lmax, settings.grid, {.epsilon = 1e-9}) {
  for (const Observation& seen : observations_of(Product::foreground_map, settings)) {
    const Instrument& own = *seen.instrument;
    const auto twin = std::ranges::find_if(channels, [&](const SurveyChannel& other) {
      return other.instrument->depth_map == own.depth_map &&
             other.instrument->hits_map == own.hits_map;
    });
    channels.push_back({seen.channel, &own,
                        twin != channels.end()
                            ? twin->weights
                            : std::make_shared<DepthWeights>(settings, own, execution)});
  }
}

void Survey::add_foregrounds(const CampaignResult& result) {
  const std::vector<std::int64_t>& indices = result.status.finished;
  config::Config config = without_unused_inputs(result.theory_config);
  if (config.foregrounds.empty() || indices.empty()) return;
  config.input.cmb_alm = config.input.curl_alm = {};
  const auto is_tracer = [](const auto& entry) { return !entry.second.tracer.empty(); };
  if (std::ranges::none_of(config.foregrounds, is_tracer)) {
    config.spectra.tracers.clear();
    config.input.phi_alm = config.input.kappa_alm = config.input.kappa_map = {};
    config.planes = {};
  }
  config::Identifier identifier(config);
  for (const std::int64_t index : indices) {
    for (const char* section : {"foregrounds.", "spectra.tracers", "input.", "planes."}) {
      require_run_files(config, identifier.realization(index),
                        result.campaign.manifest.realization(index), section);
    }
  }
  const Settings tables = config::prepare_tables(config, indices.front()).settings;
  Settings others = settings;
  others.model = tables.model;
  for (const Foreground& foreground : tables.foregrounds) {
    const config::IndexedPath table = config.foregrounds.at(foreground.name).spectra;
    const bool is_modelled = table && !table.has_index();
    (is_modelled ? settings : others).foregrounds.push_back(foreground);
    if (is_modelled) config.foregrounds.erase(foreground.name);
  }
  if (others.foregrounds.empty()) return;
  given = std::make_unique<inputs::ConfiguredSimulator>(config, std::move(others));
}

std::optional<WeightMap> observed_weight(const CampaignResult& result, const Execution& execution) {
  const auto is_observed = [](const Comparison& one) {
    return one.hypothesis.observed.has_value();
  };
  if (std::ranges::none_of(result.comparisons, is_observed)) return std::nullopt;
  const Settings settings = instrument_settings(result);
  const Observation first = observations_of(settings).front();
  WeightMap map{settings.grid, settings.frame, first.channel,
                DepthWeights(settings, *first.instrument, execution).of_signal()};
  const std::vector<double> areas = pixel_areas(settings.grid);
  for (std::size_t p = 0; p < areas.size(); ++p) {
    map.values[p] /= areas[p];
    map.sky_fraction += map.values[p] > 0 ? areas[p] / (4 * std::numbers::pi) : 0;
  }
  const double peak = std::ranges::max(map.values);
  for (double& value : map.values) value /= peak;
  return map;
}

}  // namespace spinlens::validate
