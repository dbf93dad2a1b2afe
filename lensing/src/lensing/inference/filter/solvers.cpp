#include "lensing/inference/filter/solvers.hpp"

#include "lensing/inference/filter/convergence.hpp"

namespace spinlens {
namespace {

// Up to this contrast in depth, a full sky is solved for in harmonics.
constexpr double kMildContrast = 30;

// (1 + S / N)^-1, for white noise of the mean depth.
std::vector<TebMatrix> diagonal_preconditioner(const FilterModel& model,
                                               const std::array<ObservedPixels::Depth, 3>& depths) {
  const double p = (depths[1].mean + depths[2].mean) / 2;
  std::vector<TebMatrix> all;
  for (const TebMatrix& signal : model.isotropic) {
    const TebMatrix m = TebMatrix{.tt = depths[0].mean, .ee = p, .bb = p} * signal;
    all.push_back(TebMatrix{1 + m.tt, m.te, m.et, 1 + m.ee, 1 + m.bb}.inverse());
  }
  return all;
}

}  // namespace

FilterSolver::FilterSolver(const ObservedPixels& pixels, const FilterModel& model,
                           const Execution& execution)
    : pixels_(pixels), model_(model) {
  const Execution quiet{execution.threads, execution.cancelled};
  const Buffer<Spinor> directions = pixels.spinors(quiet);
  if (!pixels.is_even_full_sky(kMildContrast)) {
    // The monopole and the dipole are free, and the factor must not hold them to zero.
    std::vector<TebMatrix> cl = model.isotropic;
    cl[0].tt = cl[1].tt = cl[2].tt;
    factor_.emplace(pixels, directions, cl, execution);
  }
  PixelValues room;
  const auto weigh = [&](const PixelValues& values, PixelValues& weighted) {
    if (!factor_) return pixels.divide_by_noise(values, weighted, quiet);
    factor_->apply(values, room, weighted, quiet);
  };
  dipole_.emplace(pixels, directions, weigh, quiet);
}

FilterSolver::Solution FilterSolver::operator()(PixelValues data, Tables& tables,
                                                const Wishes& wishes,
                                                const Execution& execution) const {
  return factor_ ? in_pixels(std::move(data), tables, wishes, execution)
                 : in_harmonics(std::move(data), tables, execution);
}

// Solves Cov y = d, with y held clear of the monopole and the dipole.
FilterSolver::Solution FilterSolver::in_pixels(PixelValues residual, Tables& tables,
                                               const Wishes& wishes,
                                               const Execution& execution) const {
  const Execution quiet{execution.threads, execution.cancelled};
  const PassPlan& pass = tables.plan().pass;
  const PixelValues& variance = pixels_.variance();
  Solution solution{{pixels_.stokes(), pass.lmax, pass.orders()}};
  FieldAlms alms(pixels_.stokes(), pass.lmax, pass.orders());
  Convergence convergence(pixels_.stokes(), model_.beams, model_.total, model_.tolerance,
                          execution);
  PixelValues direction(residual.size()), preconditioned, room;
  solution.weighted.reset(wishes.keeps_weighted ? residual.size() : 0);
  for (PixelValues* values : {&direction, &solution.weighted}) std::ranges::fill(*values, 0.0);

  const auto precondition = [&] {
    const double square = factor_->apply(residual, room, preconditioned, quiet);
    return square - dipole_->subtract(residual, preconditioned, quiet);
  };
  // A monopole of 2.7 K would otherwise leave its rounding behind.
  if (pixels_.stokes().has_t()) precondition();
  const double first_size = precondition();
  for (double size = first_size, before = size; size > 0;) {
    const double noise = sum_in_stretches(std::ssize(residual), quiet, [&](auto first, auto end) {
      const double keep = size / before;
      double sum = 0;
      for (std::int64_t i = first; i < end; ++i) {
        direction[i] = preconditioned[i] + keep * direction[i];
        sum += variance[i] * direction[i] * direction[i];
      }
      return sum;
    });
    pixels_.adjoint(tables, direction, alms.sinks(), quiet);
    const double step = size / (alms.dot(model_.isotropic, alms, quiet) + noise);
    solution.alms.combine(1, step, alms, quiet);
    const auto advance = [&](std::int64_t i, double signal) {
      residual[i] -= step * (signal + variance[i] * direction[i]);
      if (wishes.keeps_weighted) solution.weighted[i] += step * direction[i];
    };
    pixels_.synthesize(tables, alms.times(model_.isotropic), advance, quiet);
    before = std::exchange(size, precondition());
    if (convergence.is_reached(solution.alms, size / first_size)) break;
    if (convergence.iterations() == wishes.enough) break;
  }
  solution.iterations = convergence.iterations();
  return solution;
}

// Solves (1 + Y^T N^-1 Y S) x = Y^T N^-1 d, which is symmetric in the inner product that S defines.
// The monopole and the dipole are taken out of N^-1.
FilterSolver::Solution FilterSolver::in_harmonics(PixelValues data, Tables& tables,
                                                  const Execution& execution) const {
  const Execution quiet{execution.threads, execution.cancelled};
  const auto zeros = [&] {
    return FieldAlms(pixels_.stokes(), tables.plan().lmax(), tables.plan().pass.orders());
  };
  const std::vector<TebMatrix> diagonal = diagonal_preconditioner(model_, pixels_.depths());
  Convergence convergence(pixels_.stokes(), model_.beams, model_.total, model_.tolerance,
                          execution);
  Solution solution{zeros()};
  FieldAlms residual = zeros(), direction = zeros(), image = zeros();
  PixelValues weighted;
  const auto weigh_data = [&](FieldAlms& result) {
    pixels_.divide_by_noise(data, weighted, quiet);
    dipole_->subtract(data, weighted, quiet);
    pixels_.adjoint(tables, weighted, result.sinks(), quiet);
  };
  const auto precondition = [&] {
    image.for_each_column(
        quiet, [&](int c, int m) { residual.multiply(diagonal, c, m, image.column(c, m)); });
    return image.dot(model_.isotropic, residual, quiet);
  };
  // A monopole of 2.7 K would otherwise leave its rounding behind.
  pixels_.divide_by_noise(data, weighted, quiet);
  dipole_->subtract(data, weighted, quiet);
  weigh_data(residual);
  const double first_size = precondition();
  for (double size = first_size, before = size; size > 0;) {
    direction.combine(size / before, 1, image, quiet);
    pixels_.synthesize(
        tables, direction.times(model_.isotropic),
        [&](std::int64_t i, double signal) { data[i] = signal; }, quiet);
    weigh_data(image);
    image.combine(1, 1, direction, quiet);
    const double step = size / direction.dot(model_.isotropic, image, quiet);
    solution.alms.combine(1, step, direction, quiet);
    residual.combine(1, -step, image, quiet);
    before = std::exchange(size, precondition());
    if (convergence.is_reached(solution.alms, size / first_size)) break;
  }
  // Where S is zero, as for a sky without BB, this step is exact.
  solution.alms.combine(1, 1, image, quiet);
  solution.iterations = convergence.iterations();
  return solution;
}

}  // namespace spinlens
