#include "lensing/simulator/reconstructor.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

#include "lensing/inference/filtered_channel.hpp"
#include "lensing/inference/teb_matrix.hpp"
#include "lensing/observe/observer.hpp"

namespace spinlens {
namespace {

constexpr auto kFiltered = QuadraticEstimator::Input::filtered;
// No channel or split can have this name, so its draws are its own.
constexpr std::string_view kMeanFieldName = "mean field";

// The memory of a product, or none.
std::span<Complex> room_for(Product product, Realization& result) {
  const auto found = result.find(product);
  return found == result.end() ? std::span<Complex>() : found->second.complex;
}

// What a run does. The iterative estimator needs no filtered fields, and makes its own template.
struct Steps {
  Steps(const Settings& settings, const ProductNeeds& needs, bool stores_filtered)
      : iterative(needs.estimates && settings.filtering.method == EstimatorMethod::iterative),
        quadratic(needs.estimates && !iterative),
        filter(needs.filtered && (!iterative || stores_filtered)),
        predict_b(needs.b_template && quadratic) {}

  bool iterative, quadratic, filter, predict_b;
};

std::vector<double> unit_weight(const Settings& settings, const Execution& execution) {
  std::vector<double> weight = apodized_weight(settings.grid, filtered_depth(settings), execution);
  const std::vector<double> areas = pixel_areas(settings.grid);
  double square = 0;
  for (std::size_t p = 0; p < areas.size(); ++p) square += areas[p] * weight[p] * weight[p];
  for (double& value : weight) value *= std::sqrt(4 * std::numbers::pi / square);
  return weight;
}

}  // namespace

void Reconstructor::run(std::int64_t index, const Teb<AlmView>& lensed, const ProductNeeds& needs,
                        Realization& result, const Execution& execution) {
  const Execution quiet{execution.threads, execution.cancelled};
  const int lmax = product_lmax(Product::filtered_alm, settings_);
  std::span<Complex> values = room_for(Product::filtered_alm, result);
  const Steps steps(settings_, needs, !values.empty());
  own_filtered_.reset(steps.filter && values.empty() ? 3 * alm_size(lmax) : 0);
  if (values.empty()) values = own_filtered_;
  const Teb<AlmRef> filtered = steps.filter ? teb_at(values.data(), lmax) : Teb<AlmRef>();

  const std::span<Complex> room = room_for(Product::phi_estimate_alm, result);
  if (is_observed()) {
    if (steps.filter && !filter_) filter_ = estimator_.optimal_filter(quiet);
    const int draws =
        steps.quadratic && mean_field_.empty() ? settings_.filtering.mean_field_draws : 0;
    const double drawn = draws / (draws + 1.0), solved = steps.iterative ? 0.1 : 1;
    if (draws > 0) find_mean_field(filtered, room, stage(execution, 0, drawn));
    const Buffer<double> maps = observe(index, lensed, quiet);
    if (steps.filter) filter_.value()(MapsIn(maps, 3), filtered, stage(execution, drawn, solved));
    if (steps.iterative) estimate_iteratively(maps, room, stage(execution, solved, 1));
  } else if (steps.filter) {
    estimator_.filter(lensed, filtered, quiet);
  }
  if (steps.quadratic) estimate_quadratically(lensed, filtered, room, quiet);
  if (steps.predict_b) predict_b(filtered, quiet);
  const std::span<Complex> kept = room_for(Product::b_template_alm, result);
  std::copy_n(AlmView(b_template_).values().begin(), kept.size(), kept.begin());
}

Buffer<double> Reconstructor::observe(std::int64_t index, const Teb<AlmView>& lensed,
                                      const Execution& execution) {
  const std::string channel = FilteredChannel(settings_).name;
  Buffer<double> mean(3 * settings_.grid.pixel_count()), split;
  for (const Observation& observation : observer_.observations()) {
    if (observation.channel != channel) continue;
    Buffer<double>& maps = observation.split == 0 ? mean : split;
    maps.reset(mean.size());
    observer_.observe(index, observation, lensed, {maps, 3}, execution);
    for (std::size_t i = 0; i < split.size(); ++i)
      mean[i] += (split[i] - mean[i]) / (observation.split + 1);
  }
  return mean;
}

// The curl's estimate stays zero.
void Reconstructor::estimate_iteratively(const Buffer<double>& maps, std::span<Complex> room,
                                         const Execution& execution) {
  const int lmax = product_lmax(Product::phi_estimate_alm, settings_);
  own_estimates_.reset(room.empty() ? 2 * alm_size(lmax) : 0);
  if (room.empty()) room = own_estimates_;
  std::ranges::fill(room, Complex{});
  estimates_ = {{room.data(), lmax}, {room.data() + alm_size(lmax), lmax}};
  b_template_ = estimator_.estimate_iteratively(maps, estimates_.phi, execution);
}

void Reconstructor::estimate_quadratically(const Teb<AlmView>& lensed, const Teb<AlmView>& filtered,
                                           std::span<Complex> room, const Execution& execution) {
  estimates_ = is_observed() ? estimator_.estimate(filtered, room, execution, kFiltered)
                             : estimator_.estimate(lensed, room, execution);
  const std::size_t half = mean_field_.size() / 2;
  for (std::size_t i = 0; i < half; ++i) {
    estimates_.phi.values()[i] -= mean_field_[i];
    estimates_.curl.values()[i] -= mean_field_[half + i];
  }
}

void Reconstructor::find_mean_field(const Teb<AlmRef>& filtered, std::span<Complex> room,
                                    const Execution& execution) {
  const Execution quiet{execution.threads, execution.cancelled};
  const FilteredChannel channel(settings_);
  const std::size_t half = alm_size(product_lmax(Product::phi_estimate_alm, settings_));
  const double draws = settings_.filtering.mean_field_draws;
  std::vector<Complex> mean(2 * half);
  Buffer<double> maps(3 * settings_.grid.pixel_count());
  for (int draw = 0; draw < settings_.filtering.mean_field_draws; ++draw) {
    observer_.observe_gaussian(named_key({settings_.seeds.noise, draw}, kMeanFieldName),
                               channel.instrument, estimator_.sky_spectra(quiet), {maps, 3}, quiet);
    filter_.value()(MapsIn(maps, 3), filtered, stage(execution, draw / draws, (draw + 1) / draws));
    const auto [phi, curl] = estimator_.estimate(filtered, room, quiet, kFiltered);
    for (std::size_t i = 0; i < half; ++i) {
      mean[i] += phi.values()[i] / draws;
      mean[half + i] += curl.values()[i] / draws;
    }
  }
  mean_field_ = std::move(mean);
}

// Lenses the Wiener-filtered E by the Wiener-filtered phi, to first order. The data's E is lensed
// already, and that cancels most of the second order (Baleato Lizancos et al. 2021).
void Reconstructor::predict_b(const Teb<AlmView>& filtered, const Execution& execution) {
  const Spectra& cl = estimator_.lensed_spectra(execution);
  const bool is_joint = settings_.reconstruction.estimator == Estimator::gmv;
  Alm e(filtered.e.lmax()), phi(estimates_.phi.lmax());
  std::vector<TebMatrix> to_e;
  for (int l = 0; l <= e.lmax(); ++l)
    to_e.push_back({.et = is_joint ? cl.te[l] : 0, .ee = cl.ee[l]});
  multiply(to_e, filtered, {.e = e});
  std::vector<double> wiener =
      drawn_spectra(settings_.model, std::min(phi.lmax(), settings_.band_limit())).pp;
  wiener.resize(phi.lmax() + 1);
  const std::vector<double>& n0 = estimator_.n0(execution).phi;
  for (int l = 0; l <= phi.lmax(); ++l) wiener[l] = n0[l] > 0 ? wiener[l] / (wiener[l] + n0[l]) : 0;
  filter_alm(estimates_.phi, wiener, phi, "the estimate of phi", execution);

  const int lmax = product_lmax(Product::b_template_alm, settings_);
  const Alm zero(e.lmax());
  Alm lensed_t(lmax), lensed_e(lmax);
  b_template_ = Alm(lmax);
  lens_alm({{zero, e, zero}, phi}, {lensed_t, lensed_e, b_template_},
           {.method = Method::gradient,
            .epsilon = std::max(settings_.lensing.epsilon, 1e-7),
            .alm_epsilon = kMinAlmEpsilon,
            .device = settings_.lensing.device},
           execution);
}

void Reconstructor::delensed_spectra(AlmView lensed_b, View2<double> cl,
                                     const Execution& execution) {
  const int lmax = b_template_.lmax();
  if (is_observed() && weight_.empty()) weight_ = unit_weight(settings_, execution);
  Alm b(lmax);
  for (int row = 0; row < 2; ++row) {
    for (int m = 0; m <= lmax; ++m) {
      for (int l = m; l <= lmax; ++l) b(l, m) = lensed_b(l, m) - (row == 0 ? 0 : b_template_(l, m));
    }
    if (!is_observed()) {
      cross_spectrum(b, b, cl[row], execution);
      continue;
    }
    std::vector<double> map(weight_.size()), spectra(6UL * (lmax + 1));
    alm2map({{0, b}}, settings_.grid, {map, 1}, {.epsilon = 1e-7}, execution);
    pseudo_cl({map, 1}, settings_.grid, weight_, {spectra, 6}, {}, execution);
    std::copy_n(spectra.begin(), lmax + 1, cl[row].begin());
  }
}

PlanMemory Reconstructor::memory(const ProductNeeds& needs, const ProductSet& products,
                                 int workers) {
  PlanMemory memory;
  const std::size_t fields = product_bytes(Product::filtered_alm, settings_);
  const std::size_t potentials = product_bytes(Product::phi_estimate_alm, settings_);
  const std::size_t map = settings_.grid.pixel_count() * sizeof(double);
  const Steps steps(settings_, needs, products.contains(Product::filtered_alm));
  if (steps.filter && !products.contains(Product::filtered_alm)) memory.kept += fields;
  if (steps.quadratic)
    memory += estimator_.memory(!products.contains(Product::phi_estimate_alm), workers);
  // The template's tables are fewer than the estimator's.
  if (steps.predict_b)
    memory += {0, fields + potentials + estimator_.memory(false, workers).peak()};
  if (!is_observed()) return memory;

  const std::int64_t observed =
      std::ranges::count_if(filtered_depth(settings_), [](double depth) { return depth > 0; });
  if (steps.filter)
    memory.kept += Filter::memory(settings_.grid, settings_.lmax, 3, observed, workers);
  if (steps.iterative) {
    memory.kept +=
        IterativeEstimator::memory(settings_.grid, settings_.lmax, iterative_map_count(settings_),
                                   observed, iterative_options(settings_), workers);
  }
  memory.kept += (needs.estimates ? potentials : 0) + (needs.b_template ? map : 0);
  // The mean of the splits and one split, or the weights and what they are made from.
  return memory += {0, 6 * map};
}

}  // namespace spinlens
