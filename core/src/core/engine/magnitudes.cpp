#include "core/engine/magnitudes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "core/base/products.hpp"

namespace spinlens {
namespace {

// Within this factor of 1, no stage leaves the normal floats.
constexpr double kSingleRange = 1e14;
// Below this, a field's results are so near the least float that they lose their digits.
constexpr double kLeastFloatField = 1e-35;

}  // namespace

Magnitudes::Magnitudes(const TablePlan& plan)
    : uses_single_(plan != plan.in_doubles()),
      is_float32_(plan.precision == Precision::float32 && plan.potentials == 0),
      largest_(plan.spins.size()) {
  for (int field = 0; field < std::ssize(plan.spins); ++field) {
    field_of_.insert(field_of_.end(), component_count(plan.spins[field]), field);
  }
}

void Magnitudes::note(int component, std::span<const double> values) {
  const double own = largest_magnitude(values);
  const std::scoped_lock lock(mutex_);
  largest_[field_of_[component]] = std::max(largest_[field_of_[component]], own);
}

AlmSource Magnitudes::watched(const AlmSource& source, int component) {
  if (!uses_single_ && !is_float32_) return source;
  return [this, source, component](int m, std::span<Complex> column) {
    source(m, column);
    note(component, parts_of(column));
  };
}

MapStream Magnitudes::watched(const MapStream& maps) {
  if (!uses_single_ && !is_float32_) return maps;
  return shown(maps, [this](const RingBatch&, View2<const double> values) {
    for (int c = 0; c < values.rows(); ++c) note(c, values[c]);
  });
}

bool Magnitudes::need_doubles() const {
  bool is_out_of_range = false;
  for (const double largest : largest_) {
    if (largest == 0) continue;
    if (is_float32_ && largest < kLeastFloatField) {
      throw std::invalid_argument(fmt::format(
          "a field reaches only {:.3g}, which is too small for float32. Scale it, or use float64",
          largest));
    }
    is_out_of_range |= largest > kSingleRange || largest < 1 / kSingleRange;
  }
  return uses_single_ && is_out_of_range;
}

}  // namespace spinlens
