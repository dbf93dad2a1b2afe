#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>

#include <spinlens/core/mask.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/core/transforms.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/simulator.hpp>

#include "lensing/observe/noise_depth.hpp"
#include "lensing/simulator/field_memory.hpp"
#include "support/models.hpp"

namespace spinlens::test {
namespace {

using enum Product;

constexpr int kLmax = 12;
constexpr int kLimit = 20;

SkyModel with_tracers(SkyModel model) {
  const std::vector<double>& pp = model.unlensed.pp;
  model.tracers = {{"phi", pp, pp}, {"white", std::vector<double>(pp.size(), 1)}};
  return model;
}

Settings small_settings() {
  return {.lmax = kLmax,
          .lmax_buffer = kLimit - kLmax,
          .model = with_tracers(rich_model(kLimit)),
          .grid = Healpix{8},
          .instrument = {600, {}, {}, 100, 200},
          .seeds = {1, 1, 2},
          .filtering = {.lmin_b = 4}};
}

ProductSet every_product() {
  ProductSet products;
  for (const ProductInfo& info : all_products()) products.insert(info.product);
  return products;
}

Realization realize(const Settings& settings, std::int64_t index, const ProductSet& products,
                    const Sky& given = {}) {
  Realization result;
  Simulator(settings).realize(index, products, given, result, {.threads = 1});
  return result;
}

bool same_array(const Array& a, const Array& b) {
  return a.shape == b.shape && same_bits(a.real, b.real) && same_bits(a.complex, b.complex);
}

AlmRef field_of(Array& array, int field = 0) {
  const auto size = static_cast<std::size_t>(array.shape.back());
  return AlmRef(std::span(array.complex).subspan(field * size, size));
}

Teb<AlmView> teb_of(Array& array) {
  return {field_of(array, 0), field_of(array, 1), field_of(array, 2)};
}

template <class A, class B>
double relative_difference(const A& values, const B& expected) {
  REQUIRE(values.size() == expected.size());
  double error = 0;
  double norm = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    error += std::norm(values[i] - expected[i]);
    norm += std::norm(expected[i]);
  }
  return std::sqrt(error / norm);
}

TEST_CASE("each value of the enumeration is the row of its name") {
  const std::vector<std::pair<Product, std::string>> named{
      {lensed_map, "lensed_map"},
      {unlensed_map, "unlensed_map"},
      {observed_map, "observed_map"},
      {lensed_alm, "lensed_alm"},
      {unlensed_alm, "unlensed_alm"},
      {phi_alm, "phi_alm"},
      {curl_alm, "curl_alm"},
      {deflection_map, "deflection_map"},
      {kappa_map, "kappa_map"},
      {gradient_map, "gradient_map"},
      {lensed_gradient_map, "lensed_gradient_map"},
      {lensed_cl, "lensed_cl"},
      {unlensed_cl, "unlensed_cl"},
      {phi_cl, "phi_cl"},
      {phi_estimate_alm, "phi_estimate_alm"},
      {phi_estimate_cl, "phi_estimate_cl"},
      {noise_map, "noise_map"},
      {tracer_alm, "tracer_alm"}};
  for (const auto& [product, name] : named) CHECK(product_info(product).name == name);
}

TEST_CASE("products have their documented shapes, and can be found by name") {
  Settings settings = small_settings();
  settings.grid = Equiangular{5, 7};
  using Shape = std::vector<std::int64_t>;
  const Realization all = realize(settings, 0, every_product());
  CHECK(all.at(lensed_map).shape == Shape{3, 5, 7});
  CHECK(all.at(kappa_map).shape == Shape{5, 7});
  CHECK(all.at(deflection_map).shape == Shape{2, 5, 7});
  CHECK(all.at(lensed_gradient_map).shape == Shape{6, 5, 7});
  CHECK(all.at(lensed_alm).shape == Shape{3, 91});
  CHECK(all.at(unlensed_alm).shape == Shape{3, 231});
  CHECK(all.at(curl_alm).shape == Shape{231});
  CHECK(all.at(unlensed_cl).shape == Shape{6, 13});
  CHECK(all.at(phi_cl).shape == Shape{13});
  CHECK(all.at(b_template_alm).shape == Shape{10});
  CHECK(all.at(delensed_cl).shape == Shape{2, 4});
  for (const ProductInfo& info : all_products()) {
    CHECK(find_product(info.name) == info.product);
    CHECK(&product_info(info.product) == &info);
  }
}

TEST_CASE("a product's bits depend on neither the other products, the threads nor earlier calls") {
  Settings settings = small_settings();
  SUBCASE("with every source") {}
  SUBCASE("without B and curl") { settings.model = with_tracers({planck2018_spectra()}); }
  SUBCASE("on a grid too small to lend its memory") { settings.grid = Healpix{2}; }
  SUBCASE("with a mask") {
    std::vector<bool> kept(768);
    for (std::size_t pixel = 0; pixel < kept.size(); ++pixel) kept[pixel] = pixel % 32 < 7;
    settings.grid = Healpix{8, Ordering::nested, std::make_shared<Mask>(kept)};
  }
  SUBCASE("to first order") { settings.lensing.method = Method::gradient; }
  SUBCASE("by exact sums") { settings.lensing.method = Method::direct; }
  SUBCASE("unlensed") { settings.lensing.method = Method::none; }
  SUBCASE("through the optimal filter") {
    std::vector<bool> kept(192);
    for (std::size_t pixel = 0; pixel < kept.size(); ++pixel)
      kept[pixel] = pixel < 130 && pixel % 9 != 0;
    settings.grid = Healpix{4};
    settings.filtering = {EstimatorData::observed_map, "", std::make_shared<Mask>(kept), 4, 1, 0.1};
  }
  const Realization together = realize(settings, 3, every_product());
  Simulator simulator(settings);
  Realization result;
  for (const ProductInfo& info : all_products()) {
    CAPTURE(std::string(info.name));
    simulator.realize(4, {lensed_map, info.product}, {}, result, {.threads = 1});
    simulator.realize(3, {info.product}, {}, result, {.threads = 3});
    CHECK(result.size() == (info.product == lensed_cl         ? 3
                            : info.product == phi_estimate_cl ? 2
                                                              : 1));
    for (const auto& [product, array] : result) CHECK(same_array(array, together.at(product)));
    simulator.realize(3, {lensed_map, info.product}, {}, result, {.threads = 1});
    for (const auto& [product, array] : result) CHECK(same_array(array, together.at(product)));
  }
}

TEST_CASE("a part's bits depend on neither the products, the threads nor the order of asking") {
  Settings settings = small_settings();
  settings.lensing.boost = {0.05, {10, 20}};
  settings.channels = {{"a", settings.instrument}, {"b", {.frequency_ghz = 220}}};
  settings.channels[0].instrument.splits = 2;
  const std::vector<ProductKey> keys{
      {observed_map, "a_split1"}, {noise_map, "a_split0"}, {observed_map, "b"}};
  Simulator together(settings);
  Simulator alone(settings);
  Realization result;
  together.realize(3, {observed_map, noise_map, lensed_alm, lensed_map}, {}, result,
                   {.threads = 1});
  CHECK(result.size() == 2);
  CHECK(same_array(result.at(lensed_alm), realize(settings, 3, {lensed_alm}).at(lensed_alm)));
  result.clear();
  Array expected;
  Array found;
  for (const ProductKey& key : keys) {
    together.realize_part(key, expected, {.threads = 1});
    alone.realize(3, {key.product}, {}, result, {.threads = 3});
    alone.realize_part(key, found, {.threads = 3});
    CHECK(same_array(found, expected));
  }
  CHECK_THROWS_AS(alone.realize_part({observed_map, "a"}, found), std::invalid_argument);
  CHECK_THROWS_AS(alone.realize_part({noise_map, "b"}, found), std::invalid_argument);
}

TEST_CASE("the lensed products are the lensing of the fields handed out beside them") {
  const Settings settings = small_settings();
  Realization all = realize(settings, 0, every_product());
  const Sky sky{teb_of(all[unlensed_alm]), field_of(all[phi_alm]), field_of(all[curl_alm])};
  std::vector<double> maps(all[lensed_map].real.size());
  lens(sky, settings.grid, maps, {Method::direct});
  CHECK(relative_difference(all[lensed_map].real, maps) < 1e-7);
  CHECK(relative_difference(all[unlensed_map].real, maps) > 1e-3);

  Teb<Alm> lensed{Alm(kLmax), Alm(kLmax), Alm(kLmax)};
  lens_alm(sky, {lensed.t, lensed.e, lensed.b}, {Method::direct});
  CHECK(relative_difference(field_of(all[lensed_alm], 2).values(), lensed.b.values()) < 1e-6);
}

TEST_CASE("observed_map is the synthesis of the beam times lensed_alm, plus this index's noise") {
  const Settings settings = small_settings();
  Realization result = realize(settings, 6, {observed_map, lensed_alm});
  const Beam beam = beam_of(settings.instrument, kLmax);
  for (int field = 0; field < 3; ++field) {
    for (int l = 0; l <= kLmax; ++l) {
      for (int m = 0; m <= l; ++m) {
        field_of(result[lensed_alm], field)(l, m) *= field == 0 ? beam.t[l] : beam.p[l];
      }
    }
  }
  std::vector<double> maps(result[observed_map].real.size());
  alm2map(teb_of(result[lensed_alm]), settings.grid, {maps, 3});
  const Geometry grid(settings.grid);
  add_noise(settings.instrument, {settings.instrument, grid}, {2, 6}, grid, {maps, 3}, {});
  CHECK(relative_difference(result[observed_map].real, maps) < 0.1 * settings.lensing.epsilon);
}

std::vector<double> slow_spectrum(AlmView a, AlmView b, int lmax) {
  std::vector<double> cl;
  for (int l = 0; l <= lmax; ++l) {
    Complex sum = a(l, 0) * std::conj(b(l, 0));
    for (int m = 1; m <= l; ++m) sum += a(l, m) * std::conj(b(l, m)) + std::conj(a(l, m)) * b(l, m);
    cl.push_back(sum.real() / (2 * l + 1));
  }
  return cl;
}

TEST_CASE("lensed_cl and its companions are the spectra of the a_lm") {
  constexpr int kDegrees = 140;
  Settings settings = small_settings();
  settings.lmax = kDegrees - 1;
  settings.model = {planck2018_spectra(), planck2018_tensor_spectra()};
  Realization result = realize(settings, 0, {lensed_cl, lensed_alm, unlensed_alm, phi_alm});
  for (const auto& [cl, alm] : {std::pair{lensed_cl, lensed_alm}, {unlensed_cl, unlensed_alm}}) {
    const double* row = result[cl].real.data();
    for (const auto& [a, b] : {std::pair{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {0, 2}}) {
      const auto expected =
          slow_spectrum(field_of(result[alm], a), field_of(result[alm], b), settings.lmax);
      for (int l = 2; l < kDegrees; ++l) CHECK(std::abs(row[l] / expected[l] - 1) < 1e-10);
      row += kDegrees;
    }
  }
  const AlmView phi = field_of(result[phi_alm]);
  CHECK(relative_difference(result[phi_cl].real, slow_spectrum(phi, phi, settings.lmax)) < 1e-14);
}

TEST_CASE("a realization takes its CMB and its potentials from the skies that the seeds name") {
  Settings settings = small_settings();
  settings.seeds = {.cmb = 8, .phi = 9, .share_cmb = 3, .share_phi = 2};
  std::int64_t phi_sky = 4;
  SUBCASE("in groups") {}
  SUBCASE("with one phi for all") { settings.seeds.share_phi = phi_sky = kShareAll; }
  Realization result = realize(settings, 5, {unlensed_alm, phi_alm, curl_alm});
  const auto expected = draw_all(settings.model, kLimit, {8, 3}, {9, phi_sky});
  for (const SkyField f : {kSkyT, kSkyE, kSkyB}) {
    CHECK(same_bits(field_of(result[unlensed_alm], f).values(), expected[f].values()));
  }
  CHECK(same_bits(result[phi_alm].complex, expected[kSkyPhi].values()));
  CHECK(same_bits(result[curl_alm].complex, expected[kSkyCurl].values()));
}

TEST_CASE("given fields replace drawn ones, cut or padded, and phi is scaled") {
  Settings settings = small_settings();
  settings.model.lensing_amplitude = 4;
  const ProductSet products{unlensed_alm, phi_alm, curl_alm};
  Alm t(30);
  Alm phi(5);
  t(20, 7) = t(21, 7) = {1, 2};
  phi(5, 5) = {3, 4};
  Realization result = realize(settings, 0, products, {{t}, phi});
  Alm expected(kLimit);
  CHECK(same_bits(field_of(result[unlensed_alm], 1).values(), expected.values()));
  expected(20, 7) = {1, 2};
  CHECK(same_bits(field_of(result[unlensed_alm], 0).values(), expected.values()));
  expected(20, 7) = 0;
  expected(5, 5) = {6, 8};
  CHECK(same_bits(result[phi_alm].complex, expected.values()));
  CHECK(same_array(result[curl_alm], realize(settings, 0, products)[curl_alm]));
  phi(0, 0) = std::nan("");
  CHECK(same_bits(realize(settings, 0, {phi_alm}, {{t}, phi})[phi_alm].complex, expected.values()));

  settings.model = {};
  CHECK_NOTHROW(realize(settings, 0, {lensed_map}, {{t}, phi}));
  CHECK_THROWS_AS(realize(settings, 0, {lensed_map}, {{t}}), std::invalid_argument);
  phi(4, 1) = std::nan("");
  CHECK_THROWS_WITH_AS(realize(settings, 0, products, {{t}, phi}),
                       "the given phi is not finite at l = 4, m = 1", std::invalid_argument);
}

TEST_CASE("the next realization reuses the products' memory") {
  Simulator simulator(small_settings());
  Realization result;
  simulator.realize(0, {lensed_map}, {}, result);
  const double* memory = result[lensed_map].real.data();
  const double value = *memory;
  simulator.realize(1, {lensed_map, phi_alm}, {}, result);
  CHECK(result[lensed_map].real.data() == memory);
  CHECK(*memory != value);
}

TEST_CASE("only the fields that are needed are kept, in the maps' memory where they fit") {
  const Settings settings{.lmax = 4096, .lmax_buffer = 1024, .grid = Healpix{2048}};
  using Names = std::vector<std::string>;
  const FieldNames all{"T", "E", "B", "phi", "curl"};
  CHECK(FieldPlan(settings, {lensed_map}, all).spare.empty());
  const FieldPlan kappa(settings, {kappa_map}, all);
  CHECK(kappa.lodged.at(kappa_map) == Names{"phi"});
  CHECK(kappa.spare.empty());
  CHECK(FieldPlan(settings, {unlensed_cl}, {"T", "E", "phi"}).spare == Names{"E", "T"});
}

TEST_CASE("progress rises, and a cancelled Simulator can go on") {
  const Settings settings = small_settings();
  Simulator simulator(settings);
  Realization result;
  std::vector<double> shares;
  const auto record = [&](double share) { shares.push_back(share); };
  const auto half_done = [&] { return !shares.empty() && shares.back() > 0.5; };
  CHECK_THROWS_AS(simulator.realize(0, {observed_map}, {}, result, {1, half_done, record}),
                  Cancelled);
  shares.clear();
  simulator.realize(0, {observed_map}, {}, result, {1, {}, record});
  for (std::size_t i = 1; i < shares.size(); ++i) REQUIRE(shares[i] > shares[i - 1] - 1e-12);
  CHECK(shares.back() == doctest::Approx(1));
  CHECK(same_array(result[observed_map], realize(settings, 0, {observed_map})[observed_map]));
}

TEST_CASE("settings that make no sky are refused before any work") {
  Settings settings = small_settings();
  SUBCASE("lmax") { settings.lmax = kMaxBandLimit; }
  SUBCASE("lmax_buffer") { settings.lmax_buffer = -1; }
  SUBCASE("lensing_amplitude") { settings.model.lensing_amplitude = -1; }
  SUBCASE("covariance") { settings.model.unlensed.te[5] = 7; }
  SUBCASE("epsilon") { settings.lensing.epsilon = 0.1; }
  SUBCASE("noise") { settings.instrument.noise_uk_arcmin = -1; }
  SUBCASE("noise on points") { settings.grid = Points{{1}, {1}}; }
  SUBCASE("share_phi") { settings.seeds.share_phi = -2; }
  CHECK_THROWS_AS(Simulator{settings}, std::invalid_argument);
}

}  // namespace
}  // namespace spinlens::test
