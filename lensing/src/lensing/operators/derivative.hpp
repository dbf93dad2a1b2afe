#pragma once

#include <vector>

#include "core/engine/map_stream.hpp"
#include "core/harmonics/alm_columns.hpp"

namespace spinlens {

/// The derivative of lensing in the deflection, pixel by pixel. It is made from the lensed
/// gradients of the fields. docs/operators.md has the formulas.
class Derivative {
 public:
  /// The fields' memory must outlive it. `turns` says whether the change of the transport's phase
  /// counts. It is about |d| / l of the rest, and takes a third lensed field.
  Derivative(const Components<AlmIn>& fields, bool turns);

  /// The fields that must be lensed for it.
  [[nodiscard]] const std::vector<int>& spins() const { return spins_; }
  [[nodiscard]] int lmax() const { return lmax_; }
  [[nodiscard]] const std::vector<AlmSource>& sources() const { return sources_; }

  /// The change of the maps when d changes by `change`. `lensed` holds the fields above.
  [[nodiscard]] MapStream apply(const MapStream& lensed, const MapStream& d,
                                const MapStream& change) const;
  /// Its transpose: the gradient in d of the sum of `maps` times the lensed maps.
  [[nodiscard]] MapStream transposed(const MapStream& lensed, const MapStream& d,
                                     const MapStream& maps) const;

  /// A field, its first row among the maps, and the first among the lensed gradients.
  struct Field {
    int spin, map, gradient;
    bool turns;
  };

 private:
  std::vector<Field> fields_;
  std::vector<int> spins_;
  int lmax_, maps_ = 0;
  std::vector<AlmSource> sources_;
};

}  // namespace spinlens
