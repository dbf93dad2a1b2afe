#pragma once

#include <set>
#include <vector>

#include <spinlens/lensing/products.hpp>

#include "lensing/fields/sky_drawer.hpp"
#include "lensing/operators/sky_tables.hpp"

// The one table that says what each product is, what it needs and how it is made.
namespace spinlens {

class Observer;

/// What products are made from.
struct ProductNeeds {
  /// The unlensed coefficients that are read.
  std::set<SkyField> fields;
  /// The tables that are sampled at the pixel centres, and those that are lensed there.
  std::set<SkyTable> unlensed, lensed;
  /// Whether the lensed coefficients are read, and whether the instrument is used.
  bool lensed_alm = false;
  bool instrument = false;
  /// Whether the potentials are estimated from the lensed coefficients.
  bool estimates = false;
  bool tracers = false;

  /// Whether any of this comes from the pass.
  [[nodiscard]] bool follows_pass() const {
    return lensed_alm || !unlensed.empty() || !lensed.empty();
  }
  /// Every table that the pass must fill.
  [[nodiscard]] std::set<SkyTable> tables(Method method) const;
  /// Whether an unlensed field is read, directly or by the pass.
  [[nodiscard]] bool reads(SkyField field, Method method) const;
};

/// All that some products need.
ProductNeeds needs_of(const ProductSet& products);

/// One realization while it is made. A product's function finds what its row says that it needs.
struct RealizationParts {
  std::int64_t index;
  /// After the pass, maps may overwrite all but the fields that a later product needs.
  Sky sky;
  const SkyTables& tables;
  const RingSchedule& pixels;
  Teb<AlmView> lensed;
  Observer& observer;
  Potentials<AlmView> estimates;
  /// The one whose observed_map or noise_map is made.
  const Observation* observation = nullptr;
};

struct ProductRow {
  ProductInfo info;
  ProductNeeds needs;
  /// Null for coefficients that are made in place: the needed fields, the lensed ones, the
  /// estimates or the tracers.
  void (*make)(const RealizationParts& parts, View2<double> values, const Execution& execution);
  /// The products that come with it.
  ProductSet companions;
};

const ProductRow& product_row(Product product);

/// Each throws std::invalid_argument if one of the products cannot be made: of a sky that is
/// rotated, screened or boosted, or of this model's tracers.
void check_products_with_effects(const ProductSet& products);
void check_tracer_products(const ProductSet& products, const SkyModel& model);

/// The numbers in a product, each complex one counting once.
std::int64_t product_size(Product product, const Settings& settings);

}  // namespace spinlens
