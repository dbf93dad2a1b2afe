#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// The arrays that a Simulator can make for a realization. The coefficients of each Modulation,
/// such as rotation_alm, follow these, and find_product gives them by name.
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
  noise_map,
  tracer_alm,
  foreground_map,
  filtered_alm,
  b_template_alm,
  delensed_cl,
  born_phi_alm,
  curl_cl,
};

using ProductSet = std::set<Product>;

enum class ProductKind { map, alm, spectrum };

/// Where a product's multipoles end.
enum class Reach {
  lmax,
  band_limit,  ///< lmax + lmax_buffer
  estimates,   ///< The reconstruction's lmax_phi
  data,        ///< The reconstruction's lmax
  b_template,  ///< Below lmin_b
};

struct ProductInfo {
  std::string name;
  ProductKind kind;
  /// The unit of all fields, or a list with commas where they differ. Tracers have their table's.
  std::string_view unit;
  /// The names of the fields along the first axis. A product with a single field has no such axis.
  /// It is empty for tracer_alm, which always has the axis, and whose fields the settings name.
  std::vector<std::string_view> fields;
  Reach reach = Reach::lmax;
  /// Whether it is made once for each channel, and whether for each of the channel's splits.
  bool is_observed = false, has_splits = false;
  Product product{};
};

std::span<const ProductInfo> all_products();
const ProductInfo& product_info(Product product);
std::optional<Product> find_product(std::string_view name);
/// Adds the products that always accompany others: lensed_cl brings unlensed_cl and phi_cl, and
/// phi_estimate_cl brings phi_cl.
ProductSet with_companions(ProductSet products);
int product_lmax(Product product, const Settings& settings);
/// The shape of a product, or of each of its parts.
std::vector<std::int64_t> product_shape(Product product, const Settings& settings);
/// Its bytes in memory.
std::size_t product_bytes(Product product, const Settings& settings);

/// What it takes to make some products, by this method and from these data.
struct ProductUse {
  explicit ProductUse(const ProductSet& products, Method method = Method::interpolation,
                      EstimatorData data = EstimatorData::lensed_alm);

  bool reads_phi, lenses, observes, filters, estimates, makes_b_template, has_foregrounds;
  /// Whether they read the phi or the curl that lens the sky, for which any planes are traced.
  bool reads_lens;
};

/// Each throws std::invalid_argument if one of the products cannot be made: of a sky that is
/// modulated, rotated or boosted, or of this model's tracers.
void check_products_with_effects(const ProductSet& products);
void check_tracer_products(const ProductSet& products, const SkyModel& model);
/// The same where a product needs a filter or an estimator that the settings rule out.
void check_reconstruction_products(const ProductSet& products, const Settings& settings);
/// The same for a template of B without any multipoles.
void check_template_products(const ProductSet& products, const Settings& settings);

/// One split of one channel.
struct Observation {
  /// "f090", "split0" or "f090_split0". It is empty if there are neither channels nor splits.
  std::string name;
  std::string channel;
  int split = 0;
  /// Points into the settings.
  const Instrument* instrument = nullptr;
};

std::vector<Observation> observations_of(const Settings& settings);
/// Those of `all` for which an observed product is made. A product without splits takes the first
/// split of each channel, under the channel's name.
std::vector<Observation> observations_of(Product product, std::vector<Observation> all);
inline std::vector<Observation> observations_of(Product product, const Settings& settings) {
  return observations_of(product, observations_of(settings));
}

/// Whether the product comes in parts, one for each of its observations. With channels or splits,
/// observed_map and noise_map do. With channels, foreground_map does.
bool comes_in_parts(Product product, const Settings& settings);

/// A product, or one of its parts.
struct ProductKey {
  ProductKey(Product whole, std::string observation = "")
      : product(whole), part(std::move(observation)) {}

  Product product;
  /// The name of an Observation, or empty.
  std::string part;

  /// "lensed_map" or "observed_map_f090_split0".
  [[nodiscard]] std::string name() const;
  auto operator<=>(const ProductKey&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// The inverse of ProductKey::name. It accepts any name that an Observation could have.
std::optional<ProductKey> find_product_key(std::string_view name);

/// A row-major array. Coefficients a_lm are stored in `complex`. In single precision, a map that
/// comes straight from lensing or a transform is stored in `single`. All other products are in
/// `real`.
struct Array {
  std::vector<std::int64_t> shape;
  Buffer<double> real;
  Buffer<Complex> complex;
  Buffer<float> single;
};

using Realization = std::map<Product, Array>;

}  // namespace spinlens
