#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <stdexcept>

#include <spinlens/lensing/deflection.hpp>

#include "core/base/reusable.hpp"
#include "core/cpu/delta/kept_factors.hpp"
#include "core/cpu/nufft/kept_tables.hpp"
#include "core/transforms/checks.hpp"
#include "lensing/fields/sky_power.hpp"
#include "lensing/operators/delensing.hpp"
#include "lensing/operators/jacobian.hpp"
#include "lensing/operators/remapping.hpp"
#include "lensing/operators/sky_tables.hpp"

namespace spinlens {
namespace {

Alm copy_of(AlmView alm) {
  if (alm.empty()) return {};
  Alm copy(alm.lmax());
  std::copy(alm.values().begin(), alm.values().end(), copy.values().begin());
  return copy;
}

// Fields that have passed their checks, with the band limit of their pass.
template <class View>
struct CheckedFields : Components<View> {
  CheckedFields(const RealFields<View>& fields, const Execution& execution)
      : Components<View>(fields), lmax(this->band_limit()) {
    this->check(lmax, execution);
  }

  [[nodiscard]] int count() const { return static_cast<int>(this->views.size()); }

  int lmax;
};
using InputFields = CheckedFields<AlmView>;
using OutputFields = CheckedFields<AlmRef>;

void check_same_spins(const InputFields& input, const OutputFields& output) {
  if (input.spins != output.spins) {
    throw std::invalid_argument(fmt::format("the input has the spins {}, but the output has {}",
                                            input.spins, output.spins));
  }
}

}  // namespace

// The tables of the unlensed fields, which are interpolated at the sources, and those of the lensed
// fields, which lie on the grid's rings.
struct OperatorTables {
  OperatorTables(const RingSchedule* schedule, double epsilon, double margin)
      : unlensed(*schedule, kStencilShare * epsilon, margin),
        lensed(*schedule, (1 - kStencilShare) * epsilon) {}

  // The passes of both sides have the finer one's, so that they can share their factors.
  [[nodiscard]] double pass_epsilon(int lmax) const { return lensed.epsilon(lmax); }

  const OversampledTables& synthesize(const InputFields& fields, KeptTables& side,
                                      const Execution& execution) {
    OversampledTables& tables = side.oversampled(fields.lmax, fields.spins);
    synthesis_pass(fields.lmax, fields.spins, column_reader(fields.views),
                   tables.consumer(execution), execution, pass_epsilon(fields.lmax), factors.get());
    return tables;
  }

  void analyze(const TorusCallback& produce, const OutputFields& fields,
               const Execution& execution) {
    adjoint_pass(fields.lmax, fields.spins, produce, column_writer(fields.views), execution,
                 pass_epsilon(fields.lmax), factors.get());
  }

  KeptTables unlensed, lensed;
  // None during the first call, since many a Deflection gets no other.
  std::unique_ptr<KeptFactors> factors;
};

struct DeflectionPlan {
  DeflectionPlan(AlmView given_phi, AlmView given_curl, const Geometry& grid, double accuracy,
                 const Execution& execution, const BatchStep& meter = {})
      : phi(copy_of(given_phi)),
        curl(copy_of(given_curl)),
        epsilon(accuracy),
        // The fields' band limit is not known yet, and is seldom far below this.
        schedule(grid, std::max({phi.lmax(), curl.lmax(), 1024})),
        margins(schedule.batches().size()),
        deflection(sample_deflection(meter, execution)) {}

  GridField sample_deflection(const BatchStep& meter, const Execution& execution);
  std::shared_ptr<const Jacobian> jacobian(const Execution& execution) const;

  template <class Work>
  void with_tables(const Work& work) const {
    const auto call = [&](OperatorTables& tables) {
      work(tables);
      if (!tables.factors) tables.factors = std::make_unique<KeptFactors>();
    };
    workspace.use(call, &schedule, epsilon, largest_margin());
  }

  [[nodiscard]] double largest_margin() const {
    return margins.empty() ? 0 : *std::max_element(margins.begin(), margins.end());
  }

  // Runs the pass, in the first half of the execution, and returns the step that lenses the fields.
  BatchStep lensed(const InputFields& fields, bool transports, OperatorTables& tables,
                   const Execution& execution) const {
    const Execution pass = stage(execution, 0, 0.5);
    const OversampledTables& unlensed = tables.synthesize(fields, tables.unlensed, pass);
    return remap(unlensed, deflection.reader(execution), transports, execution);
  }

  void adjoint(const BatchStep& values, const OutputFields& fields, bool transports,
               OperatorTables& tables, const Execution& execution) const {
    OversampledTables& unlensed = tables.unlensed.oversampled(fields.lmax, fields.spins);
    remap_adjoint(values, deflection.reader(execution), transports, margins, schedule, unlensed,
                  stage(execution, 0, 0.5));
    tables.analyze(unlensed.producer(execution), fields, stage(execution, 0.5, 1));
  }

  // The adjoint of the lensed fields' maps, which pass through `factors`.
  void adjoint_alm(const InputFields& lensed, const BatchStep& factors,
                   const OutputFields& unlensed, bool transports,
                   const Execution& execution) const {
    with_tables([&](OperatorTables& tables) {
      const Execution pass = stage(execution, 0, 0.3);
      const OversampledTables& maps = tables.synthesize(lensed, tables.lensed, pass);
      adjoint(chain({maps.sampler(execution), factors}), unlensed, transports, tables,
              stage(execution, 0.3, 1));
    });
  }

  // Multiplies by the weights and the Jacobian.
  BatchStep inverse_factors(int lmax, const Execution& execution) const {
    check_analysis_grid(schedule.geometry(), lmax);
    const BatchStep by_weights = weigh(ring_weights(schedule.geometry()));
    return chain({by_weights, jacobian(stage(execution, 0, 0))->multiplier(execution)});
  }

  Alm phi, curl;
  double epsilon;
  RingSchedule schedule;
  /// The largest |d| of each batch.
  std::vector<double> margins;
  GridField deflection;
  Reusable<OperatorTables> workspace;
  mutable std::mutex mutex;
  mutable std::shared_ptr<const Jacobian> kept_jacobian;
};

struct Deflection::State : DeflectionPlan {
  using DeflectionPlan::DeflectionPlan;
};

// d is accurate enough for fields of any band limit.
GridField DeflectionPlan::sample_deflection(const BatchStep& meter, const Execution& execution) {
  const int lmax = std::max({phi.lmax(), curl.lmax(), 1});
  const double rms = rms_of(deflection_power(phi, curl, stage(execution, 0, 0)));
  const double accuracy = table_epsilon(
      schedule.geometry(), lmax, deflection_epsilon(kStencilShare * epsilon, kMaxBandLimit, rms));
  const auto tables =
      std::make_shared<OversampledTables>(lmax, std::array{1}, accuracy, use_at_pixels(schedule));
  TableSynthesis pass(lmax, accuracy);
  pass.add_gradient(*tables, {"phi", phi}, {"curl", curl});
  pass.run(stage(execution, 0, 0.6));
  const auto note_margin = [&](const RingBatch& batch, View2<double> d, int) {
    margins[batch.index] = largest_deflection(d);
  };
  return {schedule,
          2,
          [tables](const Execution& part) { return tables->sampler(part); },
          tables->memory(),
          chain({note_margin, meter}),
          stage(execution, 0.6, 1)};
}

// It comes with its first use. No lock is held while it is made, since that may poll its caller.
std::shared_ptr<const Jacobian> DeflectionPlan::jacobian(const Execution& execution) const {
  if (const std::scoped_lock lock(mutex); kept_jacobian) return kept_jacobian;
  auto made =
      std::make_shared<const Jacobian>(phi, curl, schedule, deflection, 0.1 * epsilon, execution);
  const std::scoped_lock lock(mutex);
  if (!kept_jacobian) kept_jacobian = std::move(made);
  return kept_jacobian;
}

Deflection::Deflection(AlmView phi, const Geometry& grid, AlmView curl, double epsilon,
                       const Execution& execution) {
  check_options({.epsilon = epsilon});
  state_ = std::make_shared<const State>(phi, curl, grid, epsilon, execution);
}

const Geometry& Deflection::grid() const { return state_->schedule.geometry(); }

Deflection Deflection::without_transport() const {
  Deflection copy = *this;
  copy.transports_ = false;
  return copy;
}

void Deflection::lens(const RealFields<AlmView>& fields, View2<double> maps,
                      const Execution& execution) const {
  const InputFields input(fields, execution);
  check_map_shape(maps, input.count(), grid());
  state_->with_tables([&](OperatorTables& tables) {
    state_->schedule.fill(maps, state_->lensed(input, transports_, tables, execution),
                          stage(execution, 0.5, 1));
  });
}

void Deflection::adjoint(View2<const double> maps, const RealFields<AlmRef>& fields,
                         const Execution& execution) const {
  const OutputFields output(fields, execution);
  check_input_maps(maps, output.count(), grid(), execution);
  state_->with_tables([&](OperatorTables& tables) {
    state_->adjoint(load_from(maps), output, transports_, tables, execution);
  });
}

void Deflection::delens(View2<const double> maps, const RealFields<AlmRef>& fields,
                        const Execution& execution) const {
  const OutputFields output(fields, execution);
  check_input_maps(maps, output.count(), grid(), execution);
  const BatchStep values =
      chain({load_from(maps), state_->inverse_factors(output.lmax, execution)});
  state_->with_tables([&](OperatorTables& tables) {
    state_->adjoint(values, output, transports_, tables, execution);
  });
}

void Deflection::lens_alm(const RealFields<AlmView>& unlensed, const RealFields<AlmRef>& lensed,
                          const Execution& execution) const {
  const InputFields input(unlensed, execution);
  const OutputFields output(lensed, execution);
  check_same_spins(input, output);
  const std::vector<double> weights = ring_weights(grid());
  state_->with_tables([&](OperatorTables& tables) {
    RingQuadrature& sums = tables.lensed.quadrature(output.lmax, output.spins);
    const BatchStep collect = sums.collector(execution);
    const Execution lensing = stage(execution, 0, 0.7);
    state_->schedule.stream(input.count(),
                            chain({state_->lensed(input, transports_, tables, lensing), collect}),
                            stage(lensing, 0.5, 1));
    tables.analyze(sums.producer(weights, execution), output, stage(execution, 0.7, 1));
  });
}

void Deflection::adjoint_alm(const RealFields<AlmView>& lensed, const RealFields<AlmRef>& unlensed,
                             const Execution& execution) const {
  const InputFields input(lensed, execution);
  const OutputFields output(unlensed, execution);
  check_same_spins(input, output);
  state_->adjoint_alm(input, weigh(ring_weights(grid())), output, transports_, execution);
}

void Deflection::delens_alm(const RealFields<AlmView>& lensed, const RealFields<AlmRef>& unlensed,
                            const Execution& execution) const {
  const InputFields input(lensed, execution);
  const OutputFields output(unlensed, execution);
  check_same_spins(input, output);
  state_->adjoint_alm(input, state_->inverse_factors(output.lmax, execution), output, transports_,
                      execution);
}

void delens_on(const Geometry& grid, const Sky& sky, double epsilon, const SkyMeters& meters,
               const Teb<AlmRef>& unlensed, const Execution& execution) {
  constexpr double kSetUpShare = 0.2;
  RealFields<AlmView> lensed{{0, sky.cmb.t}};
  if (!unlensed.e.empty() || !unlensed.b.empty()) lensed.list.push_back({2, sky.cmb.e, sky.cmb.b});
  const DeflectionPlan plan(sky.phi, sky.curl, grid, epsilon, stage(execution, 0, kSetUpShare),
                            meters.d);
  const Execution rest = stage(execution, kSetUpShare, 1);
  const InputFields input(lensed, rest);
  const OutputFields output(unlensed, rest);
  plan.adjoint_alm(input, chain({meters.cmb, plan.inverse_factors(output.lmax, rest)}), output,
                   true, rest);
}

void Deflection::jacobian(std::span<double> map, const Execution& execution) const {
  const View2<double> maps(map, 1);
  check_map_shape(maps, 1, grid());
  const auto jacobian = state_->jacobian(stage(execution, 0, 0.8));
  state_->schedule.fill(maps, jacobian->field().reader(execution), stage(execution, 0.8, 1));
}

void Deflection::sources(View2<double> maps, const Execution& execution) const {
  check_map_shape(maps, 3, grid());
  const BatchStep deflection = state_->deflection.reader(execution);
  PerWorker<BatchValues> room(execution);
  const auto find = [&](const RingBatch& batch, View2<double> values, int worker) {
    const View2<double> d = room.get(worker).filled(2, deflection, batch, worker);
    for_each_origin_strip(batch, d, [&](const OriginStrip& origins, const StripPlaces& places) {
      std::array<double, std::size_t{3} * kStripPoints> angles;
      const View2<double> strip(angles, 3);
      for (int p = 0; p < places.count(); ++p) {
        strip[0][p] = origins.theta[p];
        strip[1][p] = positive_longitude(origins.phi[p]);
        strip[2][p] = std::atan2(origins.g_imag[p], origins.g_real[p]);
      }
      places.store(strip, values);
    });
  };
  state_->schedule.fill(maps, find, execution);
}

std::size_t Deflection::memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                               int threads) const {
  const State& state = *state_;
  const std::size_t kept = state.schedule.memory() + state.deflection.memory() +
                           state.phi.values().size_bytes() + state.curl.values().size_bytes();
  if (spins.empty() || state.margins.empty()) return kept;
  check_band_limit(unlensed_lmax);
  check_band_limit(lensed_lmax);
  const int workers = worker_count({threads});
  const double margin = state.largest_margin();
  OperatorTables plans(&state.schedule, state.epsilon, margin);
  const OversampledTables& unlensed = plans.unlensed.oversampled(unlensed_lmax, spins);
  const OversampledTables& lensed = plans.lensed.oversampled(lensed_lmax, spins);
  const auto factors = [&](int lmax) {
    return kept_factors_memory(lmax, spins, plans.pass_epsilon(lmax));
  };
  return kept + std::max(factors(unlensed_lmax), factors(lensed_lmax)) + unlensed.memory() +
         std::max(lensed.memory(), plans.lensed.quadrature(lensed_lmax, spins).memory()) +
         std::max(remap_memory(unlensed, state.schedule, margin, lensed.sampling_memory(), workers),
                  pass_memory(std::max(unlensed_lmax, lensed_lmax), spins, workers,
                              unlensed.store_memory()));
}

}  // namespace spinlens
