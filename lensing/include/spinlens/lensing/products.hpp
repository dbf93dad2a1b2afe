#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string_view>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// The arrays that a Simulator can make for a realization.
enum class Product {
  lensed_map,
  unlensed_map,
  observed_map,
  lensed_alm,
  unlensed_alm,
  phi_alm,
  curl_alm,
  deflection_map,
  kappa_map,
  gradient_map,
  lensed_gradient_map,
  lensed_cl,
  unlensed_cl,
  phi_cl,
  phi_estimate_alm,
  phi_estimate_cl,
  rotation_alm,
  screening_alm,
  noise_map,
};

using ProductSet = std::set<Product>;

enum class ProductKind { map, alm, spectrum };

struct ProductInfo {
  Product product;
  std::string_view name;
  ProductKind kind;
  std::string_view unit;
  /// The names of the fields along the first axis. A product with a single field has no such axis.
  std::vector<std::string_view> fields;
  /// Whether its band limit is lmax + lmax_buffer rather than lmax.
  bool reaches_band_limit = false;
  /// Whether its band limit is the reconstruction's lmax_phi rather than lmax.
  bool reaches_lmax_phi = false;
};

std::span<const ProductInfo> all_products();
const ProductInfo& product_info(Product product);
std::optional<Product> find_product(std::string_view name);
/// Adds the products that always accompany others: lensed_cl brings unlensed_cl and phi_cl, and
/// phi_estimate_cl brings phi_cl.
ProductSet with_companions(ProductSet products);
std::vector<std::int64_t> product_shape(Product product, const Settings& settings);

/// A row-major array. Coefficients a_lm are stored in `complex`, and all other products in `real`.
struct Array {
  std::vector<std::int64_t> shape;
  Buffer<double> real;
  Buffer<Complex> complex;
};

using Realization = std::map<Product, Array>;

}  // namespace spinlens
