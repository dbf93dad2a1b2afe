#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include <spinlens/lensing/ray_tracing.hpp>

#include "core/engine/ray_bundle.hpp"
#include "core/plan/row_plan.hpp"
#include "lensing/fields/usual_sky.hpp"
#include "lensing/operators/accuracy.hpp"

namespace spinlens {
namespace {

// The distances as shares of the source's, which comes last.
std::vector<double> relative_distances(std::span<const double> distances, double source) {
  if (!(source > 0 && std::isfinite(source))) {
    throw std::invalid_argument(
        fmt::format("source_distance is {}, but must be positive and finite", source));
  }
  if (distances.empty()) throw std::invalid_argument("there are no distances, so no planes");
  std::vector<double> x;
  for (std::size_t k = 0; k < distances.size(); ++k) {
    const auto refuse = [&](const std::string& cause) {
      throw std::invalid_argument(fmt::format("plane {} lies at {}, {}", k, distances[k], cause));
    };
    if (!std::isnormal(distances[k] / source) || distances[k] < 0) {
      refuse("but its distance must be positive and finite");
    }
    if (distances[k] > source) refuse(fmt::format("beyond the source at {}", source));
    if (k > 0 && distances[k] < distances[k - 1]) {
      refuse(fmt::format("nearer than the one before it at {}. Give the planes from near to far",
                         distances[k - 1]));
    }
    x.push_back(distances[k] / source);
  }
  x.push_back(1);
  return x;
}

Rings rings_of_rays(int planes_lmax, int lmax, const TraceOptions& options) {
  check_options({.epsilon = options.epsilon});
  if (std::min(planes_lmax, lmax) < 0 || std::max(planes_lmax, lmax) > kMaxBandLimit) {
    throw std::invalid_argument(fmt::format(
        "the planes end at l = {} and the potentials at {}, but both must lie in [0, {}]",
        planes_lmax, lmax, kMaxBandLimit));
  }
  const int rings = options.rings.value_or(default_ray_rings(planes_lmax, lmax));
  if (const int least = least_ray_rings(planes_lmax, lmax); rings < least || rings > kMaxRayRings) {
    throw std::invalid_argument(fmt::format(
        "{} rings cannot take planes up to l = {} to potentials up to {}, which takes "
        "{} to {}. The default is {}",
        rings, planes_lmax, lmax, least, kMaxRayRings, default_ray_rings(planes_lmax, lmax)));
  }
  return quadrature_rings(2 * rings - 1);
}

}  // namespace

// With n rings, a degree above 2 n - 1 - lmax aliases into the potentials.
int least_ray_rings(int planes_lmax, int lmax) {
  return (std::max(planes_lmax, lmax) + lmax) / 2 + 1;
}

// The rotation is of second order in the planes, so it reaches 2 planes_lmax, and none of that
// aliases. Near the planes' own band limit it is faint, and there the third order must not either.
int default_ray_rings(int planes_lmax, int lmax) {
  constexpr int kFewest = 8;
  const int clear = std::max({2 * planes_lmax, 3 * std::min(planes_lmax, lmax), lmax});
  return std::max((clear + lmax) / 2 + 1, kFewest);
}

struct RayTracer::State {
  // The mean squares of a plane's deflection and of its convergence.
  struct Strength {
    double deflection = 0, convergence = 0;

    explicit Strength(const DegreePower& d) {
      for (std::size_t l = 0; l < d.size(); ++l) {
        deflection += d[l];
        convergence += l * (l + 1.0) / 4 * d[l];
      }
    }
  };

  State(std::vector<double> places, int of_planes, int of_potentials, const TraceOptions& options)
      : x(std::move(places)),
        planes_lmax(of_planes),
        lmax(of_potentials),
        epsilon(options.epsilon),
        pixels(rings_of_rays(planes_lmax, lmax, options), planes_lmax) {}

  // For any plane that ends at this degree.
  [[nodiscard]] TablePlan plane_plan(int last) const {
    const double accuracy = kStencilShare * epsilon;
    return {.pass = {std::max(last, 1), kLaterStageShare * accuracy},
            .spins = {1},
            .epsilon = accuracy,
            .potentials = 1};
  }

  // The rotation is a hundredth of the deflection, so the analysis gets little of epsilon.
  [[nodiscard]] TablePlan analysis_plan() const {
    const double accuracy = kLaterStageShare * epsilon;
    return {.pass = {std::max(lmax, 1), accuracy}, .spins = {1}, .epsilon = accuracy};
  }

  // A step that fails half way leaves the rays of no use.
  void begin_step() {
    if (!std::exchange(is_usable, false)) {
      throw std::invalid_argument("the rays have been finished, or an earlier call has failed");
    }
  }

  std::vector<double> x;
  int planes_lmax, lmax;
  double epsilon;
  RingSchedule pixels;
  RayBundle bundle{pixels};
  Tables tables;
  /// Of the planes that have been crossed.
  std::vector<Strength> strengths;
  bool is_usable = true;
};

RayTracer::RayTracer(std::span<const double> distances, double source_distance, int planes_lmax,
                     int lmax, const TraceOptions& options)
    : state_(std::make_unique<State>(relative_distances(distances, source_distance), planes_lmax,
                                     lmax, options)) {}
RayTracer::RayTracer(RayTracer&& other) noexcept = default;
RayTracer& RayTracer::operator=(RayTracer&& other) noexcept = default;
RayTracer::~RayTracer() = default;

// In flat space a ray is straight between two planes. Seen from the observer it follows a geodesic,
// at a constant speed in the time -1 / x, and a plane adds x grad psi to its velocity.
void RayTracer::cross(AlmIn psi, const Execution& execution) {
  constexpr double kPassShare = 0.3;
  State& state = *state_;
  state.begin_step();
  const std::size_t k = state.strengths.size();
  if (k + 1 == state.x.size()) {
    throw std::invalid_argument(fmt::format("there are more planes than the {} distances", k));
  }
  if (psi.lmax() > state.planes_lmax) {
    throw std::invalid_argument(
        fmt::format("plane {} reaches l = {}, but the rays were laid out for planes up to {}", k,
                    psi.lmax(), state.planes_lmax));
  }
  const SkyPower power(SkyFields({.phi = psi}), stage(execution, 0, 0));
  TablePlan plan = state.plane_plan(psi.lmax());
  follow_spectrum(plan, usual_deflection_power(plan.lmax()), {&power.d});
  std::vector without_monopole(plan.lmax() + 1, 1.0);
  without_monopole[0] = 0;
  state.tables.planned(plan).synthesize(
      {filtered(fmt::format("psi of plane {}'s", k), psi, without_monopole)},
      stage(execution, 0, kPassShare));
  const double here = state.x[k];
  const State::Strength& strength = state.strengths.emplace_back(power.d);
  try {
    if (!std::isfinite(strength.convergence)) refuse_overflowing_deflection();
    state.bundle.bend(state.tables, {here, 1 / here - 1 / state.x[k + 1]},
                      stage(execution, kPassShare, 1));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format(
        "behind plane {}, {}. Each plane must be a potential, and not a convergence or a density",
        k, error.what()));
  }
  state.is_usable = true;
}

void RayTracer::finish(AlmOut phi, AlmOut curl, const Execution& execution) {
  State& state = *state_;
  if (state.is_usable && state.strengths.size() + 1 < state.x.size()) {
    throw std::invalid_argument(fmt::format("there are {} distances, but only {} planes",
                                            state.x.size() - 1, state.strengths.size()));
  }
  for (const AlmOut& field : {phi, curl}) {
    if (field.empty() || field.lmax() == state.lmax) continue;
    throw std::invalid_argument(
        fmt::format("a potential has room up to l = {}, but lmax is {}", field.lmax(), state.lmax));
  }
  state.begin_step();
  state.bundle.stop();
  Tables& tables = state.tables.planned(state.analysis_plan());
  std::vector<double> per_gradient(tables.plan().lmax() + 1);
  for (int l = 1; l < std::ssize(per_gradient); ++l) per_gradient[l] = 1 / std::sqrt(l * (l + 1.0));
  tables.analyze(
      state.bundle.rays().steps, state.pixels, ring_weights(state.pixels.geometry()),
      std::array{filtered(sink_of(phi), per_gradient), filtered(sink_of(curl), per_gradient)},
      execution);
}

double RayTracer::coupling() const {
  const std::vector<double>& x = state_->x;
  const std::vector<State::Strength>& planes = state_->strengths;
  double weighted = 0, total = 0;
  for (std::size_t k = 0; k < planes.size(); ++k) {
    const double weight = std::pow(1 - x[k], 2) * planes[k].deflection;
    total += weight;
    for (std::size_t j = 0; j < k; ++j) {
      weighted += weight * std::pow(1 - x[j] / x[k], 2) * planes[j].convergence;
    }
  }
  return total > 0 ? std::sqrt(weighted / total) : 0;
}

std::size_t RayTracer::memory(int threads) const {
  const State& state = *state_;
  const int workers = worker_count({.threads = threads});
  Tables of_plane(state.plane_plan(state.planes_lmax));
  Rays rays = state.bundle.rays();
  rays.reach = 3 * kUsualRmsDeflection;
  PlanMemory crossing = synthesis_memory(std::array{Synthesis{&of_plane}}, workers);
  crossing +=
      {state.bundle.step_memory(), stream_memory(of_plane.along(rays), state.pixels, workers)};
  const PlanMemory finishing =
      Tables(state.analysis_plan()).analysis_memory(rays.steps, state.pixels, workers);
  return state.pixels.memory() + state.bundle.step_memory() +
         std::max(crossing.peak(), finishing.peak());
}

void trace_rays(std::span<const AlmIn> psi, std::span<const double> distances,
                double source_distance, AlmOut phi, AlmOut curl, const TraceOptions& options,
                const Execution& execution) {
  if (psi.size() != distances.size()) {
    throw std::invalid_argument(
        fmt::format("there are {} planes, but {} distances", psi.size(), distances.size()));
  }
  int planes_lmax = 0;
  for (const AlmIn& plane : psi) planes_lmax = std::max(planes_lmax, plane.lmax());
  RayTracer tracer(distances, source_distance, planes_lmax, phi.lmax(), options);
  const auto steps = static_cast<double>(psi.size() + 1);
  for (int k = 0; k < std::ssize(psi); ++k) {
    tracer.cross(psi[k], stage(execution, k / steps, (k + 1) / steps));
  }
  tracer.finish(phi, curl, stage(execution, 1 - 1 / steps, 1));
}

}  // namespace spinlens
