#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/lensing/filter.hpp>

#include "lensing/inference/filter/pixel_filter.hpp"

namespace spinlens {

struct Filter::State : PixelFilter {
  using PixelFilter::PixelFilter;
};

Filter::Filter(const Spectra& cl, const Geometry& grid, int lmax, MapsIn inverse_variance,
               const FilterOptions& options, const Execution& execution)
    : state_(std::make_shared<const State>(cl, grid, lmax, inverse_variance, options, execution)) {}

int Filter::lmax() const { return state_->lmax(); }
int Filter::maps() const { return state_->pixels().stokes().count; }

int Filter::operator()(MapsIn maps, const Teb<AlmRef>& filtered, const Execution& execution) const {
  const State& state = *state_;
  for (const AlmRef& alm : {filtered.t, filtered.e, filtered.b}) {
    if (!alm.empty() && alm.lmax() > lmax()) {
      throw std::invalid_argument(
          fmt::format("an output ends at l = {}, past the filter's lmax {}", alm.lmax(), lmax()));
    }
  }
  const Execution quiet{execution.threads, execution.cancelled};
  const FilterSolver::Solution found = state.solve(state.checked_values(maps, quiet), execution);
  found.alms.write(state.model().beams, filtered, quiet);
  if (execution.progress) execution.progress(1);
  return found.iterations;
}

void Filter::wiener(const Teb<AlmView>& filtered, const Teb<AlmRef>& sky) const {
  multiply(state_->model().sky, filtered, sky);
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
