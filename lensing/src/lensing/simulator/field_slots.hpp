#pragma once

#include <cstdint>
#include <optional>

#include "lensing/simulator/product_table.hpp"

namespace spinlens {

/// Where one of the unlensed fields is kept.
struct FieldSlot {
  /// The product whose memory holds it. If absent, the Simulator's own memory does.
  std::optional<Product> product;
  /// In complex numbers.
  std::int64_t offset = 0;
};

/// Where one realization keeps its coefficients.
struct FieldSlots {
  /// Absent for a field that no product needs, or that is zero and no product itself.
  PerField<std::optional<FieldSlot>> slots;
  /// The complex numbers that the Simulator needs for the unlensed fields that fit in no product.
  std::int64_t spare_size = 0;
  /// Those for the lensed coefficients, where they are needed and lensed_alm cannot serve.
  std::int64_t lensed_size = 0;
};

/// The pass has read the unlensed fields before anything that follows it is written, so a field
/// that is no product borrows the memory of such a product. `products` includes its companions.
FieldSlots assign_slots(const Settings& settings, const ProductSet& products,
                        const PerField<bool>& nonzero, int lensed_band_limit);

}  // namespace spinlens
