#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/engine/map_stream.hpp"
#include "core/harmonics/alm_columns.hpp"
#include "core/plan/table_plan.hpp"

namespace spinlens {

/// Notes the largest number of each field that goes into some tables, to see whether single
/// precision has the range for it. It does nothing for a plan that has no use for that.
class Magnitudes {
 public:
  explicit Magnitudes(const TablePlan& plan);

  /// The same coefficients or maps, which must not outlive this.
  AlmSource watched(const AlmSource& source, int component);
  MapStream watched(const MapStream& maps);
  /// For numbers that neither of those sees.
  void note(int component, std::span<const double> values);

  /// Whether the work must be done again in double precision. Throws std::invalid_argument if a
  /// result in floats would lose its digits even then.
  [[nodiscard]] bool need_doubles() const;

 private:
  bool uses_single_, is_float32_;
  std::vector<int> field_of_;
  std::mutex mutex_;
  std::vector<double> largest_;
};

}  // namespace spinlens
