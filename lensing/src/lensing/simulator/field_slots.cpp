#include "lensing/simulator/field_slots.hpp"

#include <algorithm>
#include <functional>
#include <initializer_list>
#include <numeric>
#include <vector>

namespace spinlens {
namespace {

bool holds_any(const ProductSet& products, std::initializer_list<Product> wanted) {
  return std::any_of(wanted.begin(), wanted.end(),
                     [&](Product product) { return products.contains(product); });
}

ProductSet lenser_products(const ProductSet& products) {
  using enum Product;
  ProductSet lensed;
  for (const Product product :
       {lensed_map, unlensed_map, deflection_map, kappa_map, gradient_map, lensed_gradient_map}) {
    if (products.contains(product)) lensed.insert(product);
  }
  if (holds_any(products, {lensed_alm, lensed_cl, observed_map})) lensed.insert(lensed_alm);
  return lensed;
}

PerField<bool> needed_fields(const ProductSet& products, const ProductSet& lensed, Method method) {
  using enum Product;
  const bool remapped = holds_any(lensed, {lensed_map, lensed_alm, lensed_gradient_map});
  const bool deflected = (remapped && method != Method::none) || products.contains(deflection_map);
  const bool cmb = remapped || holds_any(products, {unlensed_map, gradient_map, unlensed_cl});
  return {cmb, cmb, cmb, deflected || holds_any(products, {kappa_map, phi_cl}), deflected};
}

// The place of a field in the product that hands it out.
FieldSlot own_product(SkyField field, std::int64_t field_size) {
  if (field == kSkyPhi) return {Product::phi_alm};
  if (field == kSkyCurl) return {Product::curl_alm};
  return {Product::unlensed_alm, field * field_size};
}

std::vector<FieldSlot> free_slots(const Settings& settings, const ProductSet& products,
                                  std::int64_t field_size) {
  std::vector<FieldSlot> slots;
  for (const Product product : products) {
    const bool is_map = product_info(product).kind == ProductKind::map;
    if (!is_map && product != Product::lensed_alm) continue;
    const std::int64_t fields = product_size(product, settings) / (is_map ? 2 : 1) / field_size;
    for (std::int64_t i = 0; i < std::min(fields, std::ssize(kSkyFields)); ++i) {
      slots.push_back({product, i * field_size});
    }
  }
  return slots;
}

}  // namespace

std::int64_t product_size(Product product, const Settings& settings) {
  const auto shape = product_shape(product, settings);
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
}

FieldSlots assign_slots(const Settings& settings, const ProductSet& products,
                        const PerField<bool>& nonzero) {
  FieldSlots layout;
  layout.lensed = lenser_products(products);
  if (products.contains(Product::observed_map) ||
      (products.contains(Product::lensed_cl) && !products.contains(Product::lensed_alm))) {
    layout.lensed_size = product_size(Product::lensed_alm, settings);
  }

  const std::int64_t field_size = alm_size(settings.band_limit());
  const PerField<bool> needed = needed_fields(products, layout.lensed, settings.lensing.method);
  const std::vector<FieldSlot> vacant = free_slots(settings, products, field_size);
  auto next = vacant.begin();
  for (const SkyField field : kSkyFields) {
    const FieldSlot own = own_product(field, field_size);
    if (own.product && products.contains(*own.product)) {
      layout.slots[field] = own;
    } else if (needed[field] && nonzero[field]) {
      if (next != vacant.end()) {
        layout.slots[field] = *next++;
      } else {
        layout.slots[field] = FieldSlot{std::nullopt, layout.spare_size};
        layout.spare_size += field_size;
      }
    }
  }
  return layout;
}

}  // namespace spinlens
