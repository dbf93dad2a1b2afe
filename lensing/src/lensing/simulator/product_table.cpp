#include "lensing/simulator/product_table.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <stdexcept>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/model_estimator.hpp>
#include <spinlens/lensing/modulations.hpp>
#include <spinlens/lensing/names.hpp>

#include "lensing/observe/observer.hpp"
#include "lensing/simulator/reconstructor.hpp"

namespace spinlens {
namespace {

void make_observed_map(const Ingredients& sky, View2<double> maps, const Execution& execution) {
  sky.observer.observe(sky.index, sky.observation, sky.lensed, maps, execution);
}

void make_noise_map(const Ingredients& sky, View2<double> maps, const Execution& execution) {
  sky.observer.observe(sky.index, sky.observation, {}, maps, execution);
}

void make_foreground_map(const Ingredients& sky, View2<double> maps, const Execution& execution) {
  sky.observer.observe_foregrounds(sky.index, sky.observation, maps, execution);
}

void make_lensed_cl(const Ingredients& sky, View2<double> cl, const Execution& execution) {
  teb_spectra(sky.lensed, cl, stage(execution, 1, 1));
}

void make_unlensed_cl(const Ingredients& sky, View2<double> cl, const Execution& execution) {
  teb_spectra(sky.fields.cmb(), cl, stage(execution, 1, 1));
}

void make_phi_cl(const Ingredients& sky, View2<double> cl, const Execution& execution) {
  cross_spectrum(sky.fields("phi"), sky.fields("phi"), cl[0], stage(execution, 1, 1));
}

void make_curl_cl(const Ingredients& sky, View2<double> cl, const Execution& execution) {
  cross_spectrum(sky.fields("curl"), sky.fields("curl"), cl[0], stage(execution, 1, 1));
}

void make_estimate_cl(const Ingredients& sky, View2<double> cl, const Execution& execution) {
  estimate_spectra(sky.reconstructor->estimates(),
                   {sky.fields.cmb(), sky.fields("phi"), sky.fields("curl")}, cl,
                   stage(execution, 1, 1));
}

void make_delensed_cl(const Ingredients& sky, View2<double> cl, const Execution& execution) {
  sky.reconstructor->delensed_spectra(sky.lensed.b, cl, stage(execution, 1, 1));
}

// Those that the enumeration names come first, in its order.
std::vector<ProductRow> make_rows() {
  using enum Product;
  using enum ProductKind;
  using Names = std::vector<std::string_view>;
  const Names stokes{"T", "Q", "U"};
  const Names modes{"T", "E", "B"};
  const Names slopes{"Re eth T", "Im eth T", "Re eth P", "Im eth P", "Re ethbar P", "Im ethbar P"};
  const Names spectra{"TT", "EE", "BB", "TE", "EB", "TB"};
  const Names estimate_pairs{"phi_hat_x_phi_hat", "phi_hat_x_phi", "Omega_hat_x_Omega_hat",
                             "Omega_hat_x_Omega", "T_x_phi",       "E_x_phi"};
  // clang-format off
  std::vector<ProductRow> rows{
      {{"lensed_map", map, "uK", stokes},
       {.lensed = {&stokes_parameters()}}},
      {{"unlensed_map", map, "uK", stokes},
       {.unlensed = {&stokes_parameters()}}},
      {{"observed_map", map, "uK", stokes},
       {.lensed_alm = true, .instrument = true, .noise = true, .foregrounds = true},
       make_observed_map},
      {{"lensed_alm", alm, "uK", modes},
       {.lensed_alm = true}},
      {{"unlensed_alm", alm, "uK", modes, Reach::band_limit},
       {.fields = {"T", "E", "B"}}},
      {{"phi_alm", alm, "1", {"phi"}, Reach::band_limit},
       {.fields = {"phi"}}},
      {{"curl_alm", alm, "1", {"Omega"}, Reach::band_limit},
       {.fields = {"curl"}}},
      {{"deflection_map", map, "rad", {"d_theta", "d_phi"}},
       {.unlensed = {&deflection()}}},
      {{"kappa_map", map, "1", {"kappa"}},
       {.unlensed = {&convergence()}}},
      {{"gradient_map", map, "uK/rad", slopes},
       {.unlensed = {&cmb_gradients()}}},
      {{"lensed_gradient_map", map, "uK/rad", slopes},
       {.lensed = {&cmb_gradients()}}},
      {{"lensed_cl", spectrum, "uK^2", spectra},
       {.lensed_alm = true}, make_lensed_cl, {unlensed_cl, phi_cl}},
      {{"unlensed_cl", spectrum, "uK^2", spectra},
       {.fields = {"T", "E", "B"}}, make_unlensed_cl},
      {{"phi_cl", spectrum, "1", {"PP"}},
       {.fields = {"phi"}}, make_phi_cl},
      {{"phi_estimate_alm", alm, "1", {"phi_hat", "Omega_hat"}, Reach::estimates},
       {.lensed_alm = true, .estimates = true}},
      {{"phi_estimate_cl", spectrum, "1, 1, 1, 1, uK, uK", estimate_pairs, Reach::estimates},
       {.fields = {"T", "E", "phi", "curl"}, .lensed_alm = true, .estimates = true},
       make_estimate_cl, {phi_cl}},
      {{"noise_map", map, "uK", stokes},
       {.instrument = true, .noise = true}, make_noise_map},
      {{"tracer_alm", alm, "", {}, Reach::band_limit},
       {.tracers = true}},
      {{"foreground_map", map, "uK", stokes},
       {.instrument = true, .foregrounds = true}, make_foreground_map},
      {{"filtered_alm", alm, "1/uK", modes, Reach::data},
       {.lensed_alm = true, .filtered = true}},
      {{"b_template_alm", alm, "uK", {"B"}, Reach::b_template},
       {.lensed_alm = true, .filtered = true, .estimates = true, .b_template = true}},
      {{"delensed_cl", spectrum, "uK^2", {"BB_lensed", "BB_delensed"}, Reach::b_template},
       {.lensed_alm = true, .filtered = true, .estimates = true, .b_template = true},
       make_delensed_cl},
      {{"born_phi_alm", alm, "1", {"phi"}, Reach::band_limit},
       {.fields = {"born_phi"}}},
      {{"curl_cl", spectrum, "1", {"OO"}},
       {.fields = {"curl"}}, make_curl_cl},
  };
  // clang-format on
  for (const Modulation& one : modulations()) {
    const std::string name(one.name);
    rows.push_back(
        {{name + "_alm", alm, one.unit, {one.symbol}, Reach::band_limit}, {.fields = {name}}});
  }
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i].info.product = static_cast<Product>(i);
    rows[i].info.is_observed = rows[i].needs.instrument;
    rows[i].info.has_splits = rows[i].needs.noise;
  }
  return rows;
}

const std::vector<ProductRow>& product_rows() {
  static const std::vector<ProductRow> rows = make_rows();
  return rows;
}

}  // namespace

SkyMaps ProductNeeds::maps() const {
  SkyMaps wanted{unlensed, lensed};
  if (lensed_alm) wanted.lensed.push_back(&stokes_parameters());
  return wanted;
}

FieldNames ProductNeeds::fields_read(Method method, const FieldNames& present) const {
  FieldNames all(fields.begin(), fields.end());
  for (const Quantity& quantity : maps().quantities(method, present)) all.merge(quantity.fields());
  std::erase_if(all, [&](const std::string& field) { return !present.contains(field); });
  return all;
}

ProductUse::ProductUse(const ProductSet& products, Method method, EstimatorData data) {
  const ProductNeeds needs = needs_of(products, data);
  reads_phi = !needs.fields_read(method, {"phi", "born_phi"}).empty();
  reads_lens = !needs.fields_read(method, {"phi", "curl"}).empty();
  lenses = !needs.maps().lensed.empty();
  observes = needs.instrument;
  filters = needs.filtered;
  estimates = needs.estimates;
  makes_b_template = needs.b_template;
  has_foregrounds = needs.foregrounds;
}

ProductNeeds needs_of(const ProductSet& products, EstimatorData data) {
  ProductNeeds all;
  for (const Product product : products) {
    const ProductNeeds& own = product_row(product).needs;
    std::ranges::copy(own.fields, std::back_inserter(all.fields));
    std::ranges::copy(own.unlensed, std::back_inserter(all.unlensed));
    std::ranges::copy(own.lensed, std::back_inserter(all.lensed));
    all.lensed_alm |= own.lensed_alm;
    all.instrument |= own.instrument;
    all.filtered |= own.filtered;
    all.estimates |= own.estimates;
    all.b_template |= own.b_template;
    all.tracers |= own.tracers;
    all.noise |= own.noise;
    all.foregrounds |= own.foregrounds;
  }
  if (data == EstimatorData::observed_map && (all.filtered || all.estimates)) {
    all.filtered = all.instrument = all.noise = all.foregrounds = true;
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
      infos.push_back(row.info);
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
  const std::string& whole = product_info(product).name;
  return part.empty() ? whole : whole + '_' + part;
}

std::optional<ProductKey> find_product_key(std::string_view name) {
  for (const ProductInfo& info : all_products()) {
    if (name == info.name) return info.product;
    if (!info.is_observed || !name.starts_with(info.name + '_')) continue;
    const std::string_view part = name.substr(info.name.size() + 1);
    if (has_name_characters(part)) return ProductKey(info.product, std::string(part));
  }
  return std::nullopt;
}

bool comes_in_parts(Product product, const Settings& settings) {
  const ProductInfo& info = product_info(product);
  return (info.is_observed && !settings.channels.empty()) ||
         (info.has_splits && settings.instrument.splits > 1);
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

void check_reconstruction_products(const ProductSet& products, const Settings& settings) {
  const ProductNeeds needs = needs_of(products);
  if (needs.filtered || needs.estimates) check_reconstruction(settings);
}

void check_template_products(const ProductSet& products, const Settings& settings) {
  if (!needs_of(products).b_template || settings.filtering.lmin_b > 2) return;
  throw std::invalid_argument(
      "b_template_alm and delensed_cl hold the multipoles below reconstruction.lmin_b, which is 2. "
      "Set it higher, such as to 200");
}

ProductSet with_companions(ProductSet products) {
  for (const ProductRow& row : product_rows()) {
    if (products.contains(row.info.product)) {
      products.insert(row.companions.begin(), row.companions.end());
    }
  }
  return products;
}

int product_lmax(Product product, const Settings& settings) {
  const Reconstruction& range = settings.reconstruction;
  return std::array{settings.lmax, settings.band_limit(), range.last_estimate(settings.lmax),
                    range.lmax.value_or(settings.lmax), settings.filtering.lmin_b - 1}
      .at(static_cast<std::size_t>(product_info(product).reach));
}

std::vector<std::int64_t> product_shape(Product product, const Settings& settings) {
  const ProductInfo& info = product_info(product);
  const int lmax = product_lmax(product, settings);
  std::vector<std::int64_t> shape;
  if (info.fields.size() > 1) shape.push_back(std::ssize(info.fields));
  if (info.fields.empty()) shape.push_back(std::ssize(settings.model.tracers));
  if (info.kind == ProductKind::map) {
    const auto& map = settings.grid.shape();
    shape.insert(shape.end(), map.begin(), map.end());
  } else {
    shape.push_back(info.kind == ProductKind::alm ? alm_size(lmax) : lmax + 1);
  }
  return shape;
}

bool holds_floats(Product product, const Settings& settings) {
  const ProductNeeds& needs = product_row(product).needs;
  return settings.lensing.precision == Precision::float32 &&
         !(needs.lensed.empty() && needs.unlensed.empty());
}

std::size_t product_bytes(Product product, const Settings& settings) {
  const auto shape = product_shape(product, settings);
  const bool is_complex = product_info(product).kind == ProductKind::alm;
  const std::size_t real = holds_floats(product, settings) ? sizeof(float) : sizeof(double);
  return std::accumulate(shape.begin(), shape.end(), is_complex ? sizeof(Complex) : real,
                         std::multiplies());
}

}  // namespace spinlens
