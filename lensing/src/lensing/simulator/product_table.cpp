#include "lensing/simulator/product_table.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <stdexcept>

#include "core/harmonics/filters.hpp"
#include "lensing/fields/names.hpp"
#include "lensing/inference/reconstructor.hpp"
#include "lensing/observe/observer.hpp"

namespace spinlens {
namespace {

template <SkyTable kTable>
void make_unlensed_map(const RealizationParts& parts, View2<double> maps,
                       const Execution& execution) {
  parts.pixels.fill(maps, parts.tables.unlensed(kTable, execution), execution);
}

template <SkyTable kTable>
void make_lensed_map(const RealizationParts& parts, View2<double> maps,
                     const Execution& execution) {
  parts.pixels.fill(maps, parts.tables.lensed(kTable, execution), execution);
}

void make_observed_map(const RealizationParts& parts, View2<double> maps,
                       const Execution& execution) {
  parts.observer.observe(parts.index, *parts.observation, parts.lensed, maps, execution);
}

void make_noise_map(const RealizationParts& parts, View2<double> maps, const Execution& execution) {
  parts.observer.observe(parts.index, *parts.observation, {}, maps, execution);
}

void make_lensed_cl(const RealizationParts& parts, View2<double> cl, const Execution& execution) {
  teb_spectra(parts.lensed, cl, stage(execution, 1, 1));
}

void make_unlensed_cl(const RealizationParts& parts, View2<double> cl, const Execution& execution) {
  teb_spectra(parts.sky.cmb, cl, stage(execution, 1, 1));
}

void make_phi_cl(const RealizationParts& parts, View2<double> cl, const Execution& execution) {
  cross_spectrum(parts.sky.phi, parts.sky.phi, cl[0], stage(execution, 1, 1));
}

void make_estimate_cl(const RealizationParts& parts, View2<double> cl, const Execution& execution) {
  estimate_spectra(parts.estimates, parts.sky, cl, stage(execution, 1, 1));
}

// In the order of the enumeration.
std::vector<ProductRow> make_rows() {
  using enum Product;
  using enum SkyTable;
  using enum ProductKind;
  using Names = std::vector<std::string_view>;
  const Names stokes{"T", "Q", "U"};
  const Names modes{"T", "E", "B"};
  const Names slopes{"Re eth T", "Im eth T", "Re eth P", "Im eth P", "Re ethbar P", "Im ethbar P"};
  const Names spectra{"TT", "EE", "BB", "TE", "EB", "TB"};
  const Names estimate_pairs{"phi_hat_x_phi_hat", "phi_hat_x_phi", "Omega_hat_x_Omega_hat",
                             "Omega_hat_x_Omega", "T_x_phi",       "E_x_phi"};
  constexpr bool kToBandLimit = true;
  constexpr bool kToLmaxPhi = true;
  // clang-format off
  return {
      {{lensed_map, "lensed_map", map, "uK", stokes},
       {.lensed = {cmb}}, make_lensed_map<cmb>},
      {{unlensed_map, "unlensed_map", map, "uK", stokes},
       {.unlensed = {cmb}}, make_unlensed_map<cmb>},
      {{observed_map, "observed_map", map, "uK", stokes},
       {.lensed_alm = true, .instrument = true}, make_observed_map},
      {{lensed_alm, "lensed_alm", alm, "uK", modes},
       {.lensed_alm = true}},
      {{unlensed_alm, "unlensed_alm", alm, "uK", modes, kToBandLimit},
       {.fields = {kSkyT, kSkyE, kSkyB}}},
      {{phi_alm, "phi_alm", alm, "1", {"phi"}, kToBandLimit},
       {.fields = {kSkyPhi}}},
      {{curl_alm, "curl_alm", alm, "1", {"Omega"}, kToBandLimit},
       {.fields = {kSkyCurl}}},
      {{deflection_map, "deflection_map", map, "rad", {"d_theta", "d_phi"}},
       {.unlensed = {deflection}}, make_unlensed_map<deflection>},
      {{kappa_map, "kappa_map", map, "1", {"kappa"}},
       {.unlensed = {kappa}}, make_unlensed_map<kappa>},
      {{gradient_map, "gradient_map", map, "uK/rad", slopes},
       {.unlensed = {gradients}}, make_unlensed_map<gradients>},
      {{lensed_gradient_map, "lensed_gradient_map", map, "uK/rad", slopes},
       {.lensed = {gradients}}, make_lensed_map<gradients>},
      {{lensed_cl, "lensed_cl", spectrum, "uK^2", spectra},
       {.lensed_alm = true}, make_lensed_cl, {unlensed_cl, phi_cl}},
      {{unlensed_cl, "unlensed_cl", spectrum, "uK^2", spectra},
       {.fields = {kSkyT, kSkyE, kSkyB}}, make_unlensed_cl},
      {{phi_cl, "phi_cl", spectrum, "1", {"PP"}},
       {.fields = {kSkyPhi}}, make_phi_cl},
      {{phi_estimate_alm, "phi_estimate_alm", alm, "1", {"phi_hat", "Omega_hat"},
        !kToBandLimit, kToLmaxPhi},
       {.lensed_alm = true, .estimates = true}},
      {{phi_estimate_cl, "phi_estimate_cl", spectrum, "1, 1, 1, 1, uK, uK", estimate_pairs,
        !kToBandLimit, kToLmaxPhi},
       {.fields = {kSkyT, kSkyE, kSkyPhi, kSkyCurl}, .lensed_alm = true, .estimates = true},
       make_estimate_cl, {phi_cl}},
      {{rotation_alm, "rotation_alm", alm, "rad", {"alpha"}, kToBandLimit},
       {.fields = {kSkyRotation}}},
      {{screening_alm, "screening_alm", alm, "1", {"tau"}, kToBandLimit},
       {.fields = {kSkyScreening}}},
      {{noise_map, "noise_map", map, "uK", stokes},
       {.instrument = true}, make_noise_map},
      {{tracer_alm, "tracer_alm", alm, "", {}, kToBandLimit},
       {.tracers = true}},
  };
  // clang-format on
}

const std::vector<ProductRow>& product_rows() {
  static const std::vector<ProductRow> rows = make_rows();
  return rows;
}

}  // namespace

std::set<SkyTable> ProductNeeds::tables(Method method) const {
  std::set<SkyTable> all = unlensed;
  for (const SkyTable table : lensed) all.merge(tables_to_lens(table, method));
  if (lensed_alm) all.merge(tables_to_lens(SkyTable::cmb, method));
  return all;
}

bool ProductNeeds::reads(SkyField field, Method method) const {
  const std::set<SkyTable> all = tables(method);
  if (fields.contains(field)) return true;
  if (field > kSkyCurl) return lensed_alm || lensed.contains(SkyTable::cmb);
  if (field < kSkyPhi) return all.contains(SkyTable::cmb) || all.contains(SkyTable::gradients);
  return all.contains(SkyTable::deflection) || (field == kSkyPhi && all.contains(SkyTable::kappa));
}

ProductNeeds needs_of(const ProductSet& products) {
  ProductNeeds all;
  for (const Product product : products) {
    ProductNeeds own = product_row(product).needs;
    all.fields.merge(own.fields);
    all.unlensed.merge(own.unlensed);
    all.lensed.merge(own.lensed);
    all.lensed_alm |= own.lensed_alm;
    all.instrument |= own.instrument;
    all.estimates |= own.estimates;
    all.tracers |= own.tracers;
  }
  return all;
}

const ProductRow& product_row(Product product) {
  return product_rows()[static_cast<std::size_t>(product)];
}

std::span<const ProductInfo> all_products() {
  static const std::vector<ProductInfo> products = [] {
    std::vector<ProductInfo> infos;
    for (const ProductRow& row : product_rows()) {
      infos.emplace_back(row.info).is_observed = row.needs.instrument;
    }
    return infos;
  }();
  return products;
}

const ProductInfo& product_info(Product product) {
  return all_products()[static_cast<std::size_t>(product)];
}

std::optional<Product> find_product(std::string_view name) {
  for (const auto& info : all_products()) {
    if (info.name == name) return info.product;
  }
  return std::nullopt;
}

std::string ProductKey::name() const {
  const std::string whole(product_info(product).name);
  return part.empty() ? whole : whole + '_' + part;
}

std::optional<ProductKey> find_product_key(std::string_view name) {
  for (const ProductInfo& info : all_products()) {
    if (name == info.name) return info.product;
    if (!info.is_observed || !name.starts_with(std::string(info.name) + '_')) continue;
    const std::string_view part = name.substr(info.name.size() + 1);
    if (has_name_characters(part)) return ProductKey(info.product, std::string(part));
  }
  return std::nullopt;
}

bool comes_in_parts(Product product, const Settings& settings) {
  return product_info(product).is_observed &&
         (!settings.channels.empty() || settings.instrument.splits > 1);
}

void check_products_with_effects(const ProductSet& products) {
  if (!products.contains(Product::lensed_gradient_map)) return;
  throw std::invalid_argument(
      "lensed_gradient_map is not defined for a sky that is rotated, screened or boosted. Leave "
      "out one or the other");
}

void check_tracer_products(const ProductSet& products, const SkyModel& model) {
  if (!needs_of(products).tracers || !model.tracers.empty()) return;
  throw std::invalid_argument("tracer_alm needs the spectra of at least one tracer");
}

ProductSet with_companions(ProductSet products) {
  for (const ProductRow& row : product_rows()) {
    if (products.contains(row.info.product)) {
      products.insert(row.companions.begin(), row.companions.end());
    }
  }
  return products;
}

std::vector<std::int64_t> product_shape(Product product, const Settings& settings) {
  const ProductInfo& info = product_info(product);
  int lmax = info.reaches_band_limit ? settings.band_limit() : settings.lmax;
  if (info.reaches_lmax_phi) lmax = settings.reconstruction.last_estimate(settings.lmax);
  std::vector<std::int64_t> shape;
  if (info.fields.size() > 1) shape.push_back(std::ssize(info.fields));
  if (info.fields.empty()) shape.push_back(std::ssize(settings.model.tracers));
  if (info.kind == ProductKind::map) {
    const auto map = settings.geometry ? settings.geometry->shape() : grid_shape(settings.grid);
    shape.insert(shape.end(), map.begin(), map.end());
  } else {
    shape.push_back(info.kind == ProductKind::alm ? alm_size(lmax) : lmax + 1);
  }
  return shape;
}

std::int64_t product_size(Product product, const Settings& settings) {
  const auto shape = product_shape(product, settings);
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
}

}  // namespace spinlens
