#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/lensing/estimators.hpp>

#include "core/base/reusable.hpp"
#include "lensing/inference/leg_product.hpp"
#include "lensing/operators/accuracy.hpp"

namespace spinlens {
namespace {

// The response to a sky with the spectra that the weights were made from. They hold no BB.
PotentialSpectra norm_of_weights(const Legs& legs, const Spectra& cl, const Execution& execution) {
  const EstimatorShape& shape = legs.shape;
  Spectra used;
  used.resize(shape.lmax);
  for (const auto spectrum : {&Spectra::tt, &Spectra::ee, &Spectra::te}) {
    for (int l = shape.lmin; l <= shape.lmax && l < std::ssize(cl.*spectrum); ++l) {
      if (std::isfinite((cl.*spectrum)[l])) (used.*spectrum)[l] = (cl.*spectrum)[l];
    }
  }
  return estimator_norm(legs, used, used, execution);
}

Spectra data_spectra(const Spectra& cl, Spectra total_cl, const Legs& legs) {
  const char* owner = total_cl.te.empty() ? "cl" : "total_cl";
  if (total_cl.te.empty()) total_cl.te = cl.te;
  for (int l = 0; l <= legs.shape.lmax; ++l) {
    const double per_variance = legs.inverse_power[l].tt * legs.inverse_power[l].ee;
    if (per_variance == 0) continue;
    if (l >= std::ssize(total_cl.te) || !std::isfinite(total_cl.te[l])) {
      throw std::invalid_argument(fmt::format("{} has no finite TE at l = {}", owner, l));
    }
  }
  return total_cl;
}

// The last multipoles of T, E and B that have any weight, or -1.
std::array<int, 3> last_used_degrees(const Legs& legs) {
  std::array last{-1, -1, -1};
  for (int l = 0; l <= legs.shape.lmax; ++l) {
    const TebMatrix& inverse = legs.inverse_power[l];
    if (inverse.tt > 0) last[0] = l;
    if (inverse.ee > 0) last[1] = l;
    if (inverse.bb > 0) last[2] = l;
  }
  return last;
}

Legs legs_with_data(const Spectra& cl, const Spectra& total_cl, const Reconstruction& options) {
  const int end = static_cast<int>(std::max(total_cl.tt.size(), total_cl.ee.size())) - 1;
  Legs legs({options, end}, cl, total_cl);
  const EstimatorShape& shape = legs.shape;
  const auto [t, e, b] = last_used_degrees(legs);
  if ((t >= 0 && (shape.tt || (shape.te && e >= 0) || (shape.tb && b >= 0))) ||
      (e >= 0 && (shape.ee || (shape.eb && b >= 0)))) {
    return legs;
  }
  const bool lacks_t = t < 0 && (shape.tt || shape.te || shape.tb);
  const bool lacks_e = e < 0 && (shape.te || shape.ee || shape.eb);
  throw std::invalid_argument(fmt::format(
      "the {} of total_cl is infinite from l = {} to {}, which leaves the estimator no data",
      lacks_t ? "TT" : (lacks_e ? "EE" : "BB"), shape.lmin, shape.lmax));
}

void check_fields(const Teb<AlmIn>& teb, const Legs& legs) {
  const std::array last = last_used_degrees(legs);
  const std::array fields{teb.t, teb.e, teb.b};
  for (int i = 0; i < 3; ++i) {
    if (fields[i].empty() || fields[i].lmax() >= last[i]) continue;
    throw std::invalid_argument(fmt::format(
        "{} ends at l = {}, but {} {}", "TEB"[i], fields[i].lmax(),
        last[i] == legs.shape.lmax ? "the estimator's lmax is" : "its total_cl is finite up to",
        last[i]));
  }
}

}  // namespace

struct QuadraticEstimator::State {
  State(const Spectra& cl, const Spectra& total_cl, const Reconstruction& options,
        TransformOptions given, const Execution& execution)
      : legs(legs_with_data(cl, total_cl, options)),
        transforms(std::move(given)),
        norm(norm_of_weights(legs, cl, stage(execution, 0, 0.5))),
        n0(estimator_n0(legs, norm, data_spectra(cl, total_cl, legs), stage(execution, 0.5, 1))) {}

  // The mean of the estimates from each of the sources.
  void estimate(std::initializer_list<LegSources> sources, const Potentials<AlmOut>& estimates,
                const Execution& execution) const {
    for (const LegSources& source : sources) check_fields(source.plain, legs);
    for (const AlmOut& alm : {estimates.phi, estimates.curl}) {
      if (!alm.empty() && alm.lmax() != legs.shape.lmax_phi) {
        throw std::invalid_argument(fmt::format("an estimate ends at L = {}, but lmax_phi is {}",
                                                alm.lmax(), legs.shape.lmax_phi));
      }
    }
    const auto work = [&](LegProduct& product) {
      product.run(legs, sources, norm, estimates, execution);
    };
    workspace.use(work, legs.shape, transforms);
  }

  Legs legs;
  TransformOptions transforms;
  PotentialSpectra norm, n0;
  Reusable<LegProduct> workspace;
};

QuadraticEstimator::QuadraticEstimator(const Spectra& cl, const Spectra& total_cl,
                                       const Reconstruction& options, double epsilon,
                                       const Execution& execution, Precision precision,
                                       Device device) {
  check_options({.epsilon = epsilon, .precision = precision, .device = device});
  check_device(device);
  const TransformOptions transforms{.epsilon = epsilon, .precision = precision, .device = device};
  state_ = std::make_shared<const State>(cl, total_cl, options, transforms, execution);
}

void QuadraticEstimator::estimate(const Teb<AlmIn>& teb, const Potentials<AlmOut>& estimates,
                                  Input input, const Execution& execution) const {
  state_->estimate({{teb, teb, input}}, estimates, execution);
}

void QuadraticEstimator::estimate(const Teb<AlmIn>& teb, const Teb<AlmIn>& other,
                                  const Potentials<AlmOut>& estimates, Input input,
                                  const Execution& execution) const {
  state_->estimate({{teb, other, input}, {other, teb, input}}, estimates, execution);
}

const PotentialSpectra& QuadraticEstimator::norm() const { return state_->norm; }
const PotentialSpectra& QuadraticEstimator::n0() const { return state_->n0; }

std::size_t QuadraticEstimator::memory(int threads) const {
  return LegProduct(state_->legs.shape, state_->transforms).memory(worker_count({threads})).peak();
}

}  // namespace spinlens
