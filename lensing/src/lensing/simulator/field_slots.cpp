#include "lensing/simulator/field_slots.hpp"

#include <algorithm>
#include <vector>

namespace spinlens {

FieldSlots assign_slots(const Settings& settings, const ProductSet& products,
                        const PerField<bool>& nonzero, int lensed_band_limit) {
  const std::int64_t field_size = alm_size(settings.band_limit());
  FieldSlots result;
  std::vector<FieldSlot> free_slots;
  std::set<SkyField> outlast_pass;
  for (const Product product : products) {
    const ProductRow& row = product_row(product);
    if (row.needs.follows_pass()) {
      outlast_pass.insert(row.needs.fields.begin(), row.needs.fields.end());
      if (comes_in_parts(product, settings)) continue;
      const int parts = row.info.kind == ProductKind::alm ? 1 : 2;
      const std::int64_t room = product_size(product, settings) / parts / field_size;
      for (std::int64_t i = 0; i < std::min(room, std::ssize(kSkyFields)); ++i) {
        free_slots.push_back({product, i * field_size});
      }
    } else if (row.make == nullptr) {
      std::int64_t place = 0;
      for (const SkyField field : row.needs.fields) {
        result.slots[field] = FieldSlot{product, place++ * field_size};
      }
    }
  }

  const ProductNeeds needs = needs_of(products);
  auto next = free_slots.begin();
  for (const SkyField field : kSkyFields) {
    if (result.slots[field] || !nonzero[field] || !needs.reads(field, settings.lensing.method))
      continue;
    if (next != free_slots.end() && !outlast_pass.contains(field)) {
      result.slots[field] = *next++;
    } else {
      result.slots[field] = FieldSlot{std::nullopt, result.spare_size};
      result.spare_size += field_size;
    }
  }
  // Parts are made after the products have been handed over.
  const bool outlasts_products =
      products.contains(Product::observed_map) && comes_in_parts(Product::observed_map, settings);
  if (needs.lensed_alm && (!products.contains(Product::lensed_alm) || outlasts_products ||
                           lensed_band_limit > settings.lmax)) {
    result.lensed_size = 3 * alm_size(lensed_band_limit);
  }
  return result;
}

}  // namespace spinlens
