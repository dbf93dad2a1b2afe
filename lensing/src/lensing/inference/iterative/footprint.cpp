#include "lensing/inference/iterative/footprint.hpp"

#include <spinlens/lensing/pseudo_cl.hpp>

namespace spinlens {

FootprintWindow::FootprintWindow(const Geometry& grid, int lmax, const MapsIn& weights,
                                 const std::function<double(double)>& of,
                                 const Execution& execution)
    : pixels_(grid, lmax, weights, execution),
      window_(pixels_.values_of(MapsIn(pixel_areas(grid), 1), execution)),
      plan_(pixels_.plan(1e-6, Precision::float64)) {
  for (std::size_t i = 0; i < window_.size(); ++i) {
    window_[i] *= of(1 / (pixels_.variance()[i] * window_[i]));
  }
}

void FootprintWindow::apply(const Alm& field, const std::vector<double>& before,
                            const std::vector<double>& after, Alm& result,
                            const Execution& execution) const {
  room_.use([&](Room& room) {
    room.values.reset(window_.size());
    const auto take = [&](std::int64_t i, double value) { room.values[i] = window_[i] * value; };
    pixels_.synthesize(room.tables.planned(plan_), {filtered("phi", field, before)}, take,
                       execution);
    pixels_.adjoint(room.tables, room.values, std::array{filtered(sink_of(result), after)},
                    execution);
  });
}

}  // namespace spinlens
