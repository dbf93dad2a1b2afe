#pragma once

#include <optional>
#include <span>
#include <vector>

#include <spinlens/core/transforms.hpp>

#include "core/cpu/equiangular/ring_stage.hpp"
#include "core/cpu/nufft/kept_tables.hpp"
#include "core/plan/plan_memory.hpp"

namespace spinlens {

/// Joins a pass to the maps of one grid, whatever the layout of the coefficients: exactly on an
/// equiangular grid, and through oversampled tables on the others. It keeps its memory from call to
/// call. One thread may use it at a time.
///
/// A synthesis hands the blocks of a pass to `consumer`, and then calls `write_maps`. The other
/// direction calls `adjoint` or `analysis`, and hands the result to an adjoint pass.
class GridTransform {
 public:
  /// Roughly the share of a transform's time that is spent outside the pass.
  static constexpr double kMapShare = 0.2;

  GridTransform(int lmax, const Geometry& grid, double epsilon);

  TorusCallback consumer(std::span<const int> spins, MapView<double> maps,
                         const Execution& execution);
  void write_maps(const Execution& execution);

  TorusCallback adjoint(std::span<const int> spins, MapView<const double> maps,
                        const Execution& execution);
  /// Exact on a full plate carree, and else the adjoint with the grid's weights. The grid has
  /// passed check_analysis_grid.
  TorusCallback analysis(std::span<const int> spins, MapView<const double> maps,
                         const Execution& execution);

  /// The epsilon of the pass of a synthesis and of its adjoint, and that of an analysis. It is 0
  /// where the rest is exact.
  [[nodiscard]] double pass_epsilon() const;
  [[nodiscard]] double analysis_epsilon() const;

  /// The bytes of a synthesis, and of its adjoint. Each includes the pass.
  PlanMemory synthesis_memory(std::span<const int> spins, int workers);
  PlanMemory adjoint_memory(std::span<const int> spins, int workers);

 private:
  [[nodiscard]] std::optional<PlateCarree> exactly_analyzed() const;
  RingSpectra own_spectra(int maps, int parts);
  TorusCallback exact_analysis(const PlateCarree& grid, std::span<const int> spins,
                               MapView<const double> maps, const Execution& execution);
  TorusCallback quadrature(std::span<const int> spins, MapView<const double> maps,
                           std::span<const double> weights, const Execution& execution);
  /// They come with their first use, since the exact routes need neither.
  const RingSchedule& schedule();
  KeptTables& tables();

  int lmax_;
  Geometry grid_;
  const Equiangular* equiangular_;
  double epsilon_;
  std::optional<RingSchedule> schedule_;
  std::optional<KeptTables> tables_;
  std::vector<double> weights_;
  Buffer<double> spectra_memory_;

  // Of the synthesis in hand:
  MapView<double> maps_;
  RingSpectra spectra_;
  const FieldTables* filled_ = nullptr;
};

}  // namespace spinlens
