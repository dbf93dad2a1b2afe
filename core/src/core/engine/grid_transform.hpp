#pragma once

#include <optional>
#include <span>
#include <vector>

#include <spinlens/core/transforms.hpp>

#include "core/engine/tables.hpp"

namespace spinlens {

struct RingSpectra;

/// The transforms between coefficients and the maps of one grid: exact on an equiangular grid, and
/// through Tables on the others. It keeps its memory from call to call. One thread may use it at a
/// time. Spins are those of a TablePlan.
class GridTransform {
 public:
  GridTransform(int lmax, const Geometry& grid, TransformOptions options);

  void synthesize(std::span<const int> spins, const std::vector<AlmSource>& sources,
                  MapView<double> maps, const Execution& execution);
  void adjoint(std::span<const int> spins, MapView<const double> maps,
               std::span<const AlmSink> sinks, const Execution& execution);
  /// Exact on a full plate carree, and else the adjoint with the grid's weights. The grid has
  /// passed check_analysis_grid.
  void analyze(std::span<const int> spins, MapView<const double> maps,
               std::span<const AlmSink> sinks, const Execution& execution);
  /// The same three for real maps of either precision.
  void synthesize(std::span<const int> spins, const std::vector<AlmSource>& sources,
                  const MapsOut& maps, const Execution& execution);
  void adjoint(std::span<const int> spins, const MapsIn& maps, std::span<const AlmSink> sinks,
               const Execution& execution);
  void analyze(std::span<const int> spins, const MapsIn& maps, std::span<const AlmSink> sinks,
               const Execution& execution);

  /// The bytes of a synthesis, and of its adjoint.
  PlanMemory synthesis_memory(std::span<const int> spins, int workers);
  PlanMemory adjoint_memory(std::span<const int> spins, int workers);

 private:
  [[nodiscard]] PassPlan exact_pass() const;
  /// The grid, if its analysis is exact.
  [[nodiscard]] std::optional<PlateCarree> exactly_analyzed() const;
  const std::vector<double>& weights();
  RingSpectra own_spectra(MapView<const double> maps);
  /// They come with their first use, since the exact routes need neither.
  const RingSchedule& pixels();
  Tables& tables(std::span<const int> spins);

  int lmax_;
  Geometry grid_;
  /// Null unless the synthesis is exact, as it is only in double precision on the CPU.
  const Equiangular* equiangular_;
  TransformOptions options_;
  std::optional<RingSchedule> pixels_;
  Tables tables_;
  std::vector<double> weights_;
  Buffer<double> spectra_memory_;
};

}  // namespace spinlens
