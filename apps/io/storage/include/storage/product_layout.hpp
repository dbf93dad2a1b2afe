#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/lensing/products.hpp>

#include "storage/names.hpp"

namespace spinlens::storage {

/// How a product, or one of its parts, is stored.
struct ProductLayout {
  Product product = Product::lensed_map;
  Precision precision = Precision::float64;
  /// For a map. A reader leaves out the mask, which read_grid() adds.
  std::optional<Geometry> grid;
  /// For a_lm and spectra.
  int lmax = -1;
  /// For a map with a mask.
  std::optional<std::int64_t> kept_pixels;
  /// For a part: its name, and the number of parts that its product has.
  std::string part;
  std::int64_t part_count = 0;
  /// For tracer_alm.
  std::vector<std::string> tracers;
  /// For a map or a_lm, if it is known. Files before format 3 state none.
  std::optional<Frame> frame;

  [[nodiscard]] ProductKey key() const { return {product, part}; }
  [[nodiscard]] const ProductInfo& info() const { return product_info(product); }
  [[nodiscard]] std::vector<std::string> field_names() const;
  [[nodiscard]] std::int64_t fields() const {
    return std::ssize(info().fields) + std::ssize(tracers);
  }
  [[nodiscard]] bool has_axis_of_fields() const { return info().fields.size() != 1; }
  /// The shape of one field, and that of the product.
  [[nodiscard]] std::vector<std::int64_t> field_shape() const;
  [[nodiscard]] std::vector<std::int64_t> shape() const;
  /// The pixels, coefficients or multipoles of one field.
  [[nodiscard]] std::int64_t field_size() const;
  /// The real numbers in each of those: 2 for a_lm, else 1.
  [[nodiscard]] std::int64_t reals_per_value() const {
    return info().kind == ProductKind::alm ? 2 : 1;
  }
  [[nodiscard]] std::int64_t real_count() const {
    return fields() * field_size() * reals_per_value();
  }
  [[nodiscard]] std::int64_t real_bytes() const { return precision == Precision::float32 ? 4 : 8; }
};

}  // namespace spinlens::storage
