#pragma once

#include <memory>
#include <optional>

#include "core/base/reusable.hpp"
#include "lensing/inference/filter/solvers.hpp"

namespace spinlens {

/// A Filter, on the values of its observed pixels. Threads may share one.
class PixelFilter {
 public:
  /// Throws as Filter does.
  PixelFilter(const Spectra& cl, const Geometry& grid, int lmax, const MapsIn& weights,
              const FilterOptions& options, const Execution& execution);

  [[nodiscard]] int lmax() const { return plan_.lmax(); }
  [[nodiscard]] const FilterModel& model() const { return model_; }
  [[nodiscard]] const ObservedPixels& pixels() const { return pixels_; }

  /// Throws std::invalid_argument for maps that do not fit the weights, in their shape or unit.
  [[nodiscard]] PixelValues checked_values(const MapsIn& maps, const Execution& execution) const;
  /// Y^T Cov^-1 d, which lacks the beam. A rough one may stop after `enough` iterations.
  [[nodiscard]] FilterSolver::Solution solve(PixelValues data, const Execution& execution,
                                             std::optional<int> enough = {}) const;

 private:
  FilterModel model_;
  ObservedPixels pixels_;
  std::unique_ptr<ObservedPixels> turned_;
  std::int64_t map_size_;
  TablePlan plan_;
  std::optional<FilterSolver> solver_;
  Reusable<Tables> tables_;
};

/// Throws std::invalid_argument unless the weights are one, two or three maps of the grid.
Stokes stokes_of(const MapsIn& weights, const Geometry& grid);

}  // namespace spinlens
