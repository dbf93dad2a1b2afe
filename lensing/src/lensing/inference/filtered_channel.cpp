#include "lensing/inference/filtered_channel.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include <spinlens/core/mask.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/model_estimator.hpp>
#include <spinlens/lensing/products.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

namespace spinlens {
namespace {

Observation chosen_channel(const Settings& settings) {
  const std::string& wanted = settings.filtering.channel;
  const std::vector<Observation> channels = observations_of(Product::foreground_map, settings);
  if (wanted.empty() && channels.size() == 1) return channels.front();
  const auto found = std::ranges::find(channels, wanted, &Observation::channel);
  if (found != channels.end()) return *found;
  throw std::invalid_argument(
      wanted.empty()
          ? fmt::format(
                "there are {} channels, so reconstruction.channel must name one, such as {}",
                channels.size(), channels.front().channel)
          : fmt::format("reconstruction.channel is {}, but there is no such channel", wanted));
}

// The area of some pixels, and the integral over them of one over the square of the depth.
struct Exposure {
  double area = 0, weight = 0;

  void add(double own_area, double depth) {
    if (depth == 0) return;
    area += own_area;
    weight += own_area / (depth * depth);
  }
  /// The factor on the power of the noise, if it were spread evenly.
  [[nodiscard]] double variance() const { return area / weight; }
};

Exposure exposure_of(const std::vector<double>& areas, const std::vector<double>& depth) {
  Exposure all;
  for (std::size_t p = 0; p < areas.size(); ++p) all.add(areas[p], depth[p]);
  if (all.area > 0) return all;
  throw std::invalid_argument("the masks and the hits leave no pixel of observed_map to filter");
}

}  // namespace

std::vector<double> filtered_depth(const Settings& settings) {
  return FilteredChannel(settings).depth();
}

std::vector<double> filtered_areas(const Settings& settings) {
  const std::vector<double> depth = filtered_depth(settings);
  std::vector<double> areas = pixel_areas(settings.grid);
  for (std::size_t p = 0; p < areas.size(); ++p) areas[p] *= depth[p] > 0 ? 1 : 0;
  return areas;
}

int iterative_map_count(const Settings& settings) {
  return settings.reconstruction.estimator >= Estimator::mv ? 3 : 2;
}

MapsIn iterative_maps(std::span<const double> tqu, const Settings& settings) {
  const int count = iterative_map_count(settings);
  return View2<const double>(tqu, 3).rows(3 - count, count);
}

FilteredChannel::FilteredChannel(const Settings& settings) : settings_(settings) {
  const Observation channel = chosen_channel(settings);
  name = channel.channel;
  instrument = *channel.instrument;
  instrument.splits = 1;

  coloured_ = total_noise(instrument, settings.lmax);
  const NoisePower correlated = correlated_noise(instrument, settings.lmax);
  const auto white = [&](const std::vector<double>& total, const std::vector<double>& field) {
    const double level = total[0] - field[0];
    return level > 0 ? level : *std::min_element(total.begin() + 2, total.end());
  };
  white_t_ = white(coloured_.t, correlated.t);
  white_p_ = std::min(white(coloured_.e, correlated.e), white(coloured_.b, correlated.b));
  if (!(white_t_ > 0 && white_p_ > 0)) {
    throw std::invalid_argument(
        fmt::format("the optimal filter needs noise at every multipole, but {} has none in {}. "
                    "Give it some, or "
                    "reconstruct from lensed_alm",
                    name.empty() ? "the instrument" : "the channel " + name,
                    white_t_ > 0 ? "polarization" : "temperature"));
  }
  for (int l = 0; l <= settings.lmax; ++l) {
    coloured_.t[l] = std::max(coloured_.t[l] - white_t_, 0.0);
    coloured_.e[l] = std::max(coloured_.e[l] - white_p_, 0.0);
    coloured_.b[l] = std::max(coloured_.b[l] - white_p_, 0.0);
  }
}

std::vector<double> FilteredChannel::depth() const {
  std::vector<double> map = noise_depth(instrument, settings_.grid);
  for (const Mask* mask : {settings_.mask.get(), settings_.filtering.mask.get()}) {
    if (mask == nullptr) continue;
    if (mask->full_sky_count() != std::ssize(map)) {
      throw std::invalid_argument(fmt::format("a mask has {} entries, but the maps have {} pixels",
                                              mask->full_sky_count(), map.size()));
    }
    for (std::int64_t p = 0; p < std::ssize(map); ++p) {
      if (mask->place_of(p) < 0) map[p] = 0;
    }
  }
  return map;
}

std::vector<std::pair<double, NoisePower>> FilteredChannel::noise_by_depth() const {
  // A class spans 15% in the rms. Those beyond this many from the mean are lumped together.
  constexpr double kClassesPerOctave = 5, kFurthestClass = 20;
  const std::vector<double> areas = pixel_areas(settings_.grid), depths = depth();
  const Exposure all = exposure_of(areas, depths);
  std::map<double, Exposure> classes;
  for (std::size_t p = 0; p < areas.size(); ++p) {
    if (depths[p] == 0) continue;
    const double place = kClassesPerOctave / 2 * std::log2(depths[p] * depths[p] / all.variance());
    classes[std::round(std::clamp(place, -kFurthestClass, kFurthestClass))].add(areas[p],
                                                                                depths[p]);
  }
  std::vector<std::pair<double, NoisePower>> found;
  for (const auto& [place, own] : classes) {
    NoisePower noise = coloured_;
    for (int l = 0; l <= settings_.lmax; ++l) {
      noise.t[l] = all.variance() * noise.t[l] + own.variance() * white_t_;
      noise.e[l] = all.variance() * noise.e[l] + own.variance() * white_p_;
      noise.b[l] = all.variance() * noise.b[l] + own.variance() * white_p_;
    }
    found.emplace_back(own.area / all.area, std::move(noise));
  }
  return found;
}

std::pair<Buffer<double>, FilterOptions> FilteredChannel::weights() const {
  Buffer<double> weights(3 * settings_.grid.pixel_count());
  const View2<double> rows(weights, 3);
  Beam beam = beam_of(instrument, settings_.lmax);
  FilterOptions options{std::move(beam.t),
                        std::move(beam.p),
                        {.tt = coloured_.t, .ee = coloured_.e, .bb = coloured_.b},
                        settings_.filtering.lmin_b};
  const std::vector<double> areas = pixel_areas(settings_.grid), depths = depth();
  for (std::size_t p = 0; p < areas.size(); ++p) {
    const double weight = depths[p] > 0 ? areas[p] / (depths[p] * depths[p]) : 0;
    rows[0][p] = weight / white_t_;
    rows[1][p] = rows[2][p] = weight / white_p_;
  }
  const double variance = exposure_of(areas, depths).variance();
  for (const auto power : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
    for (double& value : options.noise_cl.*power) value *= variance;
  }
  return {std::move(weights), std::move(options)};
}

Filter FilteredChannel::filter(Spectra cl, const Execution& execution) const {
  auto [maps, options] = weights();
  if (settings_.filtering.method == EstimatorMethod::quadratic) {
    options.tolerance = settings_.filtering.tolerance.value_or(options.tolerance);
  }
  if (settings_.reconstruction.estimator != Estimator::gmv) cl.te.clear();
  return {cl, settings_.grid, settings_.lmax, MapsIn(maps, 3), options, execution};
}

IterativeOptions iterative_options(const Settings& settings) {
  const int last_used = settings.reconstruction.lmax.value_or(settings.lmax);
  IterativeOptions options{
      .lmin_b = settings.filtering.lmin_b,
      .lmax_unlensed = std::clamp(last_used + last_used / 8, settings.lmax, settings.band_limit()),
      .lmax_phi = std::clamp(settings.reconstruction.last_estimate(settings.lmax), 2,
                             std::max(settings.band_limit(), 2)),
      .mean_field_draws = settings.filtering.mean_field_draws,
      .seed = settings.seeds.noise};
  options.tolerance = settings.filtering.tolerance.value_or(options.tolerance);
  return options;
}

// The multipoles that are not to be used are still in the maps, and count as noise.
IterativeEstimator FilteredChannel::iterative_estimator(const Spectra& cl,
                                                        const Spectra& foregrounds,
                                                        const Execution& execution) const {
  auto [maps, filter] = weights();
  const Reconstruction& range = settings_.reconstruction;
  for (int l = 0; l <= settings_.lmax; ++l) {
    const bool is_used = l >= range.lmin && l <= range.lmax.value_or(settings_.lmax);
    const Spectra& unlensed = is_used ? foregrounds : cl;
    filter.noise_cl.tt[l] += filter.beam_t[l] * filter.beam_t[l] * unlensed.tt[l];
    filter.noise_cl.ee[l] += filter.beam_p[l] * filter.beam_p[l] * unlensed.ee[l];
    filter.noise_cl.bb[l] += filter.beam_p[l] * filter.beam_p[l] * unlensed.bb[l];
    if (!is_used) filter.beam_t[l] = filter.beam_p[l] = 0;
  }
  IterativeOptions options = iterative_options(settings_);
  options.beam_t = std::move(filter.beam_t);
  options.beam_p = std::move(filter.beam_p);
  options.noise_cl = std::move(filter.noise_cl);
  return {drawn_spectra(settings_.model, settings_.band_limit()),
          settings_.grid,
          settings_.lmax,
          iterative_maps(maps, settings_),
          options,
          execution};
}

}  // namespace spinlens
