#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/lensing/deflection.hpp>

#include "core/transforms/checks.hpp"
#include "lensing/operators/accuracy.hpp"
#include "lensing/operators/deflected_grid.hpp"

namespace spinlens {
namespace {

std::pair<Components<AlmIn>, Components<AlmOut>> checked_pair(const RealFields<AlmIn>& from,
                                                              const RealFields<AlmOut>& to,
                                                              const Execution& execution) {
  auto input = checked_components(from, execution);
  auto output = checked_components(to, execution);
  if (input.spins != output.spins) {
    throw std::invalid_argument(fmt::format("the input has the spins {}, but the output has {}",
                                            input.spins, output.spins));
  }
  return {std::move(input), std::move(output)};
}

Derivative checked_derivative(const Components<AlmIn>& fields, bool transports) {
  if (!transports && std::ranges::max(fields.spins) > 0) {
    throw std::invalid_argument(
        "without the transport, a field with spin has no derivative at the poles. Use the "
        "Deflection that has it");
  }
  return {fields, true};
}

}  // namespace

struct Deflection::State : DeflectedGrid {
  using DeflectedGrid::DeflectedGrid;
};

Deflection::Deflection(AlmIn phi, const Geometry& grid, AlmIn curl, double epsilon,
                       const Execution& execution, Precision precision, Device device) {
  const LensOptions options{.epsilon = epsilon, .precision = precision, .device = device};
  check_options(options);
  check_device(device);
  state_ = std::make_shared<const State>(phi, curl, grid, options, Meter(), execution);
}

const Geometry& Deflection::grid() const { return state_->pixels().geometry(); }

int Deflection::potential_band_limit() const { return state_->potential_band_limit(); }

Deflection Deflection::without_transport() const {
  Deflection copy = *this;
  copy.transports_ = false;
  return copy;
}

Deflection Deflection::with_potential(AlmIn phi, AlmIn curl, const Execution& execution) const {
  Deflection copy = *this;
  copy.state_ = std::make_shared<const State>(*state_, phi, curl, execution);
  return copy;
}

void Deflection::lens(const RealFields<AlmIn>& fields, MapsOut maps,
                      const Execution& execution) const {
  const auto input = checked_components(fields, execution);
  check_map_shape(maps, input.views.size(), grid());
  state_->lens(input, transports_, maps, execution);
}

void Deflection::adjoint(MapsIn maps, const RealFields<AlmOut>& fields,
                         const Execution& execution) const {
  const auto output = checked_components(fields, execution);
  check_input_maps(maps, output.views.size(), grid(), execution);
  state_->adjoint(stream_of(maps), transports_, output, execution);
}

void Deflection::delens(MapsIn maps, const RealFields<AlmOut>& fields,
                        const Execution& execution) const {
  const auto output = checked_components(fields, execution);
  check_input_maps(maps, output.views.size(), grid(), execution);
  state_->adjoint(state_->inverse_weighted(stream_of(maps), output.band_limit(), execution),
                  transports_, output, execution);
}

void Deflection::lens_alm(const RealFields<AlmIn>& unlensed, const RealFields<AlmOut>& lensed,
                          const Execution& execution) const {
  const auto [input, output] = checked_pair(unlensed, lensed, execution);
  state_->lens_alm(input, transports_, output, execution);
}

void Deflection::adjoint_alm(const RealFields<AlmIn>& lensed, const RealFields<AlmOut>& unlensed,
                             const Execution& execution) const {
  const auto [input, output] = checked_pair(lensed, unlensed, execution);
  const auto weigh = [&](const MapStream& maps) { return weighted(maps, ring_weights(grid())); };
  state_->adjoint_alm(input, weigh, transports_, output, execution);
}

void Deflection::delens_alm(const RealFields<AlmIn>& lensed, const RealFields<AlmOut>& unlensed,
                            const Execution& execution) const {
  const auto [input, output] = checked_pair(lensed, unlensed, execution);
  const auto weigh = [&, lmax = output.band_limit()](const MapStream& maps) {
    return state_->inverse_weighted(maps, lmax, execution);
  };
  state_->adjoint_alm(input, weigh, transports_, output, execution);
}

void Deflection::jvp(const RealFields<AlmIn>& fields, AlmIn phi, AlmIn curl, MapsOut maps,
                     const Execution& execution) const {
  const auto input = checked_components(fields, execution);
  check_map_shape(maps, input.views.size(), grid());
  state_->jvp(checked_derivative(input, transports_), phi, curl, maps, execution);
}

void Deflection::vjp(const RealFields<AlmIn>& fields, MapsIn maps, AlmOut phi, AlmOut curl,
                     const Execution& execution) const {
  const auto input = checked_components(fields, execution);
  check_input_maps(maps, input.views.size(), grid(), execution);
  state_->vjp(checked_derivative(input, transports_), stream_of(maps), phi, curl, execution);
}

void Deflection::jacobian(std::span<double> map, const Execution& execution) const {
  const MapsOut maps(map, 1);
  check_map_shape(maps, 1, grid());
  write_maps(state_->jacobian(stage(execution, 0, 0.8))->map(), state_->pixels(), maps,
             stage(execution, 0.8, 1));
}

void Deflection::sources(View2<double> maps, const Execution& execution) const {
  check_map_shape(maps, 3, grid());
  write_maps(origins_of(state_->rays()), state_->pixels(), maps, execution);
}

std::size_t Deflection::memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                               int threads) const {
  check_band_limit(unlensed_lmax);
  check_band_limit(lensed_lmax);
  return state_->memory(spins, unlensed_lmax, lensed_lmax, worker_count({threads}));
}

}  // namespace spinlens
