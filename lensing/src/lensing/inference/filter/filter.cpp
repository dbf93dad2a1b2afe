#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/lensing/filter.hpp>

#include "core/base/reusable.hpp"
#include "lensing/inference/filter/solvers.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

Stokes stokes_of(const MapsIn& weights, const Geometry& grid) {
  if (weights.rows() < 1 || weights.rows() > 3 || weights.columns() != grid.pixel_count()) {
    throw std::invalid_argument(fmt::format(
        "there are {} maps of inverse variance with {} pixels, but there must be 1, 2 or 3 with {}",
        weights.rows(), weights.columns(), grid.pixel_count()));
  }
  return {static_cast<int>(weights.rows())};
}

// Real data hold at least their noise, and no more than the model and a monopole allow. The pixels
// that are zero do not count, so that a point source passes.
void check_unit(const PixelValues& data, const ObservedPixels& pixels, const FilterModel& model) {
  constexpr double kLeast = 1e-4, kMost = 1e10;
  const int maps = pixels.stokes().count;
  double over_noise = 0, over_all = 0;
  for (int c = 0; c < maps; ++c) {
    double signal = 0, noise_sum = 0, total_sum = 0, count = 0;
    for (int l = 0; l < std::ssize(model.isotropic); ++l) {
      signal += theory::mode_density(l) *
                (c == 0 && maps != 2 ? model.isotropic[l].tt : model.isotropic[l].ee);
    }
    for (std::size_t i = c; i < data.size(); i += maps) {
      if (data[i] == 0) continue;
      noise_sum += data[i] * data[i] / pixels.variance()[i];
      total_sum += data[i] * data[i] / (pixels.variance()[i] + signal);
      ++count;
    }
    over_noise = std::fmax(over_noise, noise_sum / count);
    over_all = std::fmax(over_all, total_sum / count);
  }
  if (over_all == 0 || (over_noise > kLeast && over_all < kMost)) return;
  const bool is_faint = over_all < kMost;
  throw std::invalid_argument(fmt::format(
      "the maps have {:.1e} times the rms of {}, so they cannot be in the unit of the spectra and "
      "the inverse variance. All three must be in μK",
      std::sqrt(is_faint ? over_noise : over_all),
      is_faint ? "their noise" : "the sky and the noise"));
}

}  // namespace

struct Filter::State {
  State(const Spectra& cl, const Geometry& grid, int lmax, const MapsIn& weights,
        const FilterOptions& options, const Execution& execution)
      : model(cl, lmax, stokes_of(weights, grid), options),
        pixels(grid, lmax, weights, stage(execution, 0, 0)),
        turned(pixels.turned_to_pole(stage(execution, 0, 0))),
        map_size(grid.pixel_count()) {
    model.observe(pixels.depths());
    const ObservedPixels& solved = turned ? *turned : pixels;
    plan = solved.plan(model.epsilon, model.precision);
    plan.pass.factors = make_kept_factors();
    solver.emplace(solved, model, execution);
  }

  // A patch is solved at the pole. Its weighted data then give the coefficients in its own frame.
  [[nodiscard]] FilterSolver::Solution solve(PixelValues data, const Execution& execution) const {
    std::optional<FilterSolver::Solution> found;
    const auto work = [&](Tables& own) {
      if (turned) data = turned->turn(Direction::forward, data);
      found = (*solver)(std::move(data), own.planned(plan), turned != nullptr, execution);
    };
    tables.use(work);
    if (turned) {
      Tables own(pixels.plan(std::max(model.epsilon / 10, 1e-13), Precision::float64));
      found->alms = FieldAlms(pixels.stokes(), plan.lmax(), own.plan().pass.orders());
      pixels.adjoint(own, turned->turn(Direction::adjoint, found->weighted), found->alms,
                     {execution.threads, execution.cancelled});
    }
    return std::move(*found);
  }

  FilterModel model;
  ObservedPixels pixels;
  std::unique_ptr<ObservedPixels> turned;
  std::int64_t map_size;
  TablePlan plan;
  std::optional<FilterSolver> solver;
  Reusable<Tables> tables;
};

Filter::Filter(const Spectra& cl, const Geometry& grid, int lmax, MapsIn inverse_variance,
               const FilterOptions& options, const Execution& execution)
    : state_(std::make_shared<const State>(cl, grid, lmax, inverse_variance, options, execution)) {}

int Filter::lmax() const { return state_->plan.lmax(); }
int Filter::maps() const { return state_->pixels.stokes().count; }

int Filter::operator()(MapsIn maps, const Teb<AlmRef>& filtered, const Execution& execution) const {
  const State& state = *state_;
  const Stokes stokes = state.pixels.stokes();
  if (maps.rows() != stokes.count || maps.columns() != state.map_size) {
    throw std::invalid_argument(
        fmt::format("there are {} maps of {} pixels, but the inverse variance has {} of {}",
                    maps.rows(), maps.columns(), stokes.count, state.map_size));
  }
  const std::array outputs{filtered.t, filtered.e, filtered.b};
  for (const AlmRef& alm : outputs) {
    if (!alm.empty() && alm.lmax() > lmax()) {
      throw std::invalid_argument(
          fmt::format("an output ends at l = {}, past the filter's lmax {}", alm.lmax(), lmax()));
    }
  }
  const Execution quiet{execution.threads, execution.cancelled};
  PixelValues data = state.pixels.values_of(maps, quiet);
  check_unit(data, state.pixels, state.model);
  const FilterSolver::Solution found = state.solve(std::move(data), execution);

  for (const AlmRef& alm : outputs) std::ranges::fill(alm.values(), Complex{});
  found.alms.for_each_column(quiet, [&](int c, int m) {
    const AlmRef& alm = outputs[stokes.field_of(c)];
    if (m > alm.lmax()) return;
    found.alms.multiply(state.model.beams, c, m, {&alm(m, m), alm.lmax() + 1UL - m});
  });
  if (execution.progress) execution.progress(1);
  return found.iterations;
}

void Filter::wiener(const Teb<AlmView>& filtered, const Teb<AlmRef>& sky) const {
  const auto at = [](const AlmView& alm, int l, int m) { return l <= alm.lmax() ? alm(l, m) : 0; };
  const int last = std::max({sky.t.lmax(), sky.e.lmax(), sky.b.lmax()});
  for (int m = 0; m <= last; ++m) {
    for (int l = m; l <= last; ++l) {
      const TebMatrix cl = l <= lmax() ? state_->model.sky[l] : TebMatrix();
      const Complex t = at(filtered.t, l, m), e = at(filtered.e, l, m);
      if (l <= sky.t.lmax()) sky.t(l, m) = cl.tt * t + cl.te * e;
      if (l <= sky.e.lmax()) sky.e(l, m) = cl.et * t + cl.ee * e;
      if (l <= sky.b.lmax()) sky.b(l, m) = cl.bb * at(filtered.b, l, m);
    }
  }
}

std::size_t Filter::memory(const Geometry& grid, int lmax, int maps, std::int64_t observed_pixels,
                           int threads) {
  // The variance and the solver's four vectors. Of coefficients there are two, and two checkpoints.
  constexpr std::size_t kVectors = 5, kCoefficients = 4;
  const Stokes stokes{maps};
  const std::size_t per_pixel = 2 * sizeof(std::uint32_t) +
                                (stokes.has_t() ? DipoleFit::kPixelMemory : 0) +
                                kVectors * maps * sizeof(double);
  const RingSchedule rings(grid, lmax);
  Tables tables(plan_tables(rings, lmax, stokes.spins(), 1e-8));
  PlanMemory memory = synthesis_memory(std::array{Synthesis{&tables}}, worker_count({threads}));
  memory.kept = std::max(memory.kept, tables.analysis_memory({maps}, rings, 1).kept);
  return memory.peak() + factor_memory(tables.plan()) + per_pixel * observed_pixels +
         SparseFactor::memory(stokes, observed_pixels) +
         kCoefficients * maps * alm_size(lmax) * sizeof(Complex);
}

}  // namespace spinlens
