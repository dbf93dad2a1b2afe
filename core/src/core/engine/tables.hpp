#pragma once

#include <memory>
#include <span>
#include <vector>

#include <spinlens/core/machine.hpp>

#include "core/engine/rays.hpp"
#include "core/harmonics/alm_columns.hpp"
#include "core/plan/table_plan.hpp"

namespace spinlens {

namespace gpu {
class OversampledMaps;
}
class FieldTables;
class RingQuadrature;
class Tables;

/// Tables, and the coefficients that fill them: a source for each component of pass_spins. Any
/// further sources are not read.
struct Synthesis {
  Tables* tables;
  std::vector<AlmSource> sources;
};

/// Fills the tables. Those with the same PassPlan share one pass, and none changes another's bits.
/// Fields that are too large or too small for floats are done again in double precision.
void synthesize(std::span<const Synthesis> all, const Execution& execution);
/// The bytes of the tables and of filling them. It reads no source.
PlanMemory synthesis_memory(std::span<const Synthesis> all, int workers);

/// Band-limited fields, in a form that gives their values in any direction. Every operator is
/// `synthesize` followed by an evaluation, or the transpose of the two, which is `analyze`.
///
/// Tables take no large memory until they are filled, and keep it for later plans. One thread may
/// use them at a time. Their streams keep them alive, and hold from when they are filled until they
/// are filled again.
class Tables {
 public:
  Tables() = default;
  explicit Tables(TablePlan plan) : plan_(std::move(plan)) {}

  /// Keeps all that was worked out, if the plan stays the same.
  Tables& planned(TablePlan plan);
  [[nodiscard]] const TablePlan& plan() const { return plan_; }

  void synthesize(std::vector<AlmSource> sources, const Execution& execution);
  /// The bytes of the host's memory that the tables take once they are synthesized.
  [[nodiscard]] std::size_t memory() const;

  /// The values at the pixel centres, and at the origins of rays.
  [[nodiscard]] MapStream at_pixels() const;
  [[nodiscard]] MapStream along(const Rays& rays) const;

  /// The exact transpose of synthesize and at_pixels. Each ring counts with its weight, or with 1
  /// if there are none.
  void analyze(const MapStream& maps, const RingSchedule& pixels, std::span<const double> weights,
               std::span<const AlmSink> sinks, const Execution& execution);
  /// That of synthesize and `along`. The rays must have their margins. It may read a batch more
  /// than once.
  void analyze_along(const MapStream& maps, const RingSchedule& pixels, const Rays& rays,
                     std::span<const AlmSink> sinks, const Execution& execution);
  /// The bytes of the first. The second takes those of its transpose.
  [[nodiscard]] PlanMemory analysis_memory(const MapStream& maps, const RingSchedule& pixels,
                                           int workers);

  /// What stands in for the tables of a plan that is for the GPU.
  [[nodiscard]] const std::shared_ptr<gpu::OversampledMaps>& on_gpu() const;

 private:
  friend void spinlens::synthesize(std::span<const Synthesis>, const Execution&);
  friend PlanMemory synthesis_memory(std::span<const Synthesis>, int);

  // Each is made when it is first needed, and they take turns with the memory.
  [[nodiscard]] const std::shared_ptr<FieldTables>& fields() const;
  RingQuadrature& quadrature(const RingSchedule& pixels);
  /// gather(maps) fills the tables, and returns what gives them to the adjoint pass.
  template <class Gather>
  void analyze_by(const MapStream& maps, const Gather& gather, std::span<const AlmSink> sinks,
                  const Execution& execution);

  TablePlan plan_;
  std::shared_ptr<Buffer<Complex>> memory_ = std::make_shared<Buffer<Complex>>();
  mutable std::shared_ptr<FieldTables> fields_;
  std::shared_ptr<RingQuadrature> quadrature_;
  mutable std::shared_ptr<gpu::OversampledMaps> on_gpu_;
};

/// Maps that are read at the same pixels again and again. They stay in their tables, unless their
/// values take at most twice the memory of a table for each component: then reading is a copy.
struct KeptMaps {
  /// `source` is made from `tables`. Each of its batches is shown to the meter once.
  KeptMaps(const MapStream& source, const Tables& tables, const RingSchedule& pixels,
           const Meter& meter, const Execution& execution);

  MapStream maps;
  std::size_t bytes;
};

/// For PassPlan::factors, and about the bytes that a pass of these tables leaves there.
std::shared_ptr<KeptFactors> make_kept_factors();
std::size_t factor_memory(const TablePlan& plan);

}  // namespace spinlens
