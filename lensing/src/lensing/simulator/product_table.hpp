#pragma once

#include <string>
#include <vector>

#include <spinlens/lensing/products.hpp>

#include "lensing/operators/sky_tables.hpp"

// The one table that says what each product is, what it needs and how it is made.
namespace spinlens {

class Observer;
class Reconstructor;

/// What products are made from.
struct ProductNeeds {
  /// The unlensed coefficients that are read.
  std::vector<std::string> fields;
  /// The quantities that are sampled at the pixel centres, and those that are lensed there.
  std::vector<const Quantity*> unlensed, lensed;
  /// Whether the lensed coefficients are read, and whether the instrument is used.
  bool lensed_alm = false;
  bool instrument = false;
  /// Whether the data are filtered, the potentials estimated, and the lensing B modes predicted.
  bool filtered = false, estimates = false, b_template = false;
  bool tracers = false;
  /// Whether the instrument adds its noise, and whether it sees the foregrounds.
  bool noise = false, foregrounds = false;

  /// Whether any of this comes from the pass.
  [[nodiscard]] bool follows_pass() const {
    return lensed_alm || !unlensed.empty() || !lensed.empty();
  }
  /// What a pass on the whole sky must give.
  [[nodiscard]] SkyMaps maps() const;
  /// Those of the `present` fields that are read, directly or by the pass.
  [[nodiscard]] FieldNames fields_read(Method method, const FieldNames& present) const;
};

/// All that some products need.
ProductNeeds needs_of(const ProductSet& products, EstimatorData data = EstimatorData::lensed_alm);

/// One realization while it is made. A product's function finds what its row says that it needs.
struct Ingredients {
  std::int64_t index;
  Observer& observer;
  /// The one for which an observed product is made.
  const Observation& observation;
  Teb<AlmView> lensed;
  SkyFields fields;
  Reconstructor* reconstructor = nullptr;
};

struct ProductRow {
  ProductInfo info;
  ProductNeeds needs;
  /// Null for a product that is what it needs: the map of one quantity, some fields, the lensed
  /// coefficients, those of the reconstruction or the tracers.
  void (*make)(const Ingredients& sky, View2<double> values, const Execution& execution);
  /// The products that come with it.
  ProductSet companions;
};

const ProductRow& product_row(Product product);

/// T, E and B, one after the other, as a product holds them.
inline Teb<AlmRef> teb_at(Complex* values, int lmax) {
  const std::int64_t size = alm_size(lmax);
  return {{values, lmax}, {values + size, lmax}, {values + 2 * size, lmax}};
}

/// Whether the product is stored in Array::single.
bool holds_floats(Product product, const Settings& settings);

}  // namespace spinlens
