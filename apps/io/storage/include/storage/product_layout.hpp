#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <spinlens/lensing/products.hpp>

#include "storage/names.hpp"

namespace spinlens::storage {

/// How a product is stored.
struct ProductLayout {
  Product product = Product::lensed_map;
  Precision precision = Precision::float64;
  /// For a map.
  std::optional<Grid> grid;
  /// For a_lm and spectra.
  int lmax = -1;

  [[nodiscard]] const ProductInfo& info() const { return product_info(product); }
  [[nodiscard]] std::int64_t fields() const { return std::ssize(info().fields); }
  /// The shape of one field, and that of the product, which has an axis for several fields.
  [[nodiscard]] std::vector<std::int64_t> field_shape() const;
  [[nodiscard]] std::vector<std::int64_t> shape() const;
  /// The pixels, coefficients or multipoles of one field.
  [[nodiscard]] std::int64_t field_size() const;
  /// The real numbers in each of those: 2 for a_lm, else 1.
  [[nodiscard]] std::int64_t parts() const { return info().kind == ProductKind::alm ? 2 : 1; }
  [[nodiscard]] std::int64_t real_count() const { return fields() * field_size() * parts(); }
  [[nodiscard]] std::int64_t real_bytes() const { return precision == Precision::float32 ? 4 : 8; }
};

}  // namespace spinlens::storage
