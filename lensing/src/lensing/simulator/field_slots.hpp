#pragma once

#include <cstdint>
#include <optional>

#include <spinlens/lensing/products.hpp>

#include "lensing/draws/sky_drawer.hpp"

namespace spinlens {

/// Where one of the unlensed fields is kept.
struct FieldSlot {
  /// The product whose memory holds it. If absent, the Simulator's own memory does.
  std::optional<Product> product;
  /// In complex numbers.
  std::int64_t offset = 0;
};

/// What one realization computes, and where it keeps what is not a product.
struct FieldSlots {
  /// The products that the Lenser makes. lensed_alm is among them if any product follows from it.
  ProductSet lensed;
  /// Absent for a field that no product needs, or that is zero and no product itself.
  PerField<std::optional<FieldSlot>> slots;
  /// The complex numbers that the Simulator needs for the unlensed fields that fit in no product.
  std::int64_t spare_size = 0;
  /// Those for lensed_alm where it is no product, and for the same times the beam.
  std::int64_t lensed_size = 0;
};

/// The Lenser has read the unlensed fields before it writes anything, so a field that is no
/// product borrows the memory of one that the Lenser is yet to fill.
/// `products` must include their companions.
FieldSlots assign_slots(const Settings& settings, const ProductSet& products,
                        const PerField<bool>& nonzero);

/// The numbers in a product, each complex one counting once.
std::int64_t product_size(Product product, const Settings& settings);

}  // namespace spinlens
