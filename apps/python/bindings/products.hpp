#pragma once

#include <spinlens/core/mask.hpp>
#include <spinlens/lensing/products.hpp>

#include "arrays.hpp"

namespace spinlens::python {

inline nb::object product_to_numpy(Array array) {
  if (!array.complex.empty()) return to_numpy(std::move(array.complex), array.shape);
  if (!array.single.empty()) return to_numpy(std::move(array.single), array.shape);
  return to_numpy(std::move(array.real), array.shape);
}

/// The numbers of the pixels that the settings' mask keeps, or None.
inline nb::object kept_pixels(const Settings& settings) {
  const Mask* mask = settings.mask ? settings.mask.get() : settings.grid.mask();
  if (mask == nullptr) return nb::none();
  Buffer<std::int64_t> pixels(mask->kept_count());
  std::int64_t last = -1;
  for (std::int64_t& pixel : pixels) last = pixel = mask->next_kept(last + 1);
  return to_numpy(std::move(pixels), {mask->kept_count()});
}

}  // namespace spinlens::python
