#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/mask.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/model_estimator.hpp>
#include <spinlens/lensing/simulator.hpp>

#include "lensing/fields/sky_drawer.hpp"
#include "lensing/observe/observer.hpp"
#include "lensing/operators/accuracy.hpp"
#include "lensing/operators/lensed_analysis.hpp"
#include "lensing/planes/light_cone.hpp"
#include "lensing/simulator/field_memory.hpp"
#include "lensing/simulator/reconstructor.hpp"

namespace spinlens {
namespace {

Settings checked(Settings settings) {
  if (settings.lmax < 0 || settings.lmax_buffer < 0 ||
      settings.lmax > kMaxBandLimit - settings.lmax_buffer) {
    throw std::invalid_argument(fmt::format(
        "lmax is {} and lmax_buffer is {}, but neither may be negative, nor their sum above {}",
        settings.lmax, settings.lmax_buffer, kMaxBandLimit));
  }
  const double amplitude = settings.model.lensing_amplitude;
  if (!std::isfinite(amplitude) || amplitude < 0) {
    throw std::invalid_argument(
        fmt::format("lensing_amplitude is {}, but must be 0 or more", amplitude));
  }
  if (settings.seeds.share_cmb < 0 || settings.seeds.share_phi < 0) {
    throw std::invalid_argument(
        fmt::format("share_cmb is {} and share_phi is {}, but neither may be negative",
                    settings.seeds.share_cmb, settings.seeds.share_phi));
  }
  check_options(settings.lensing);
  check_instruments(settings);
  check_foregrounds(settings);
  check_planes(settings);
  return settings;
}

// A given T stands for the whole CMB.
bool is_given(const SkyFields& given, const std::string& field) {
  return given.contains(is_cmb(field) ? "T" : field);
}

void allocate_product(const Settings& settings, Product product, Array& array) {
  const bool is_complex = product_info(product).kind == ProductKind::alm;
  const std::size_t bytes = product_bytes(product, settings);
  array.shape = product_shape(product, settings);
  const bool is_single = holds_floats(product, settings);
  array.real.reset(is_complex || is_single ? 0 : bytes / sizeof(double));
  array.single.reset(is_single ? bytes / sizeof(float) : 0);
  array.complex.reset(is_complex ? bytes / sizeof(Complex) : 0);
}

void allocate_products(const Settings& settings, ProductSet products, Realization& result) {
  std::erase_if(products, [&](Product product) { return comes_in_parts(product, settings); });
  std::erase_if(result, [&](const auto& entry) { return !products.contains(entry.first); });
  for (const Product product : products) allocate_product(settings, product, result[product]);
}

void apply_mask(const Mask& mask, const MapsOut& maps, const Execution& execution) {
  parallel_for(maps.rows(), stage(execution, 1, 1), [&](std::int64_t c, int /*worker*/) {
    maps.visit([&](const auto& own) {
      for (std::int64_t p = 0; p < own.columns(); ++p) {
        if (mask.place_of(p) < 0) own[c][p] = 0;
      }
    });
  });
}

// That of a product that is the map of one quantity.
std::optional<MapStream> stream_for(const ProductRow& row, const SkyTables& tables) {
  if (!row.needs.lensed.empty()) return tables.lensed(*row.needs.lensed.front());
  if (!row.needs.unlensed.empty()) return tables.unlensed(*row.needs.unlensed.front());
  return std::nullopt;
}

}  // namespace

// The plans of a Simulator, which take no large memory until they are used.
struct SimulatorPlans {
  explicit SimulatorPlans(Settings given)
      : settings(checked(std::move(given))),
        drawer(settings.model, settings.band_limit()),
        pixels(settings.grid, settings.band_limit()),
        observer(settings),
        // The few degrees that the observer adds lie within the margin that a boost gives the
        // rings, so channels leave those as they are.
        analysis(observer.lensed_band_limit(), settings.lmax) {}

  // The first serve the maps, and the last the lensed coefficients. Those need the whole sky, so
  // the maps of a cap or a band keep their own pass, and with it their bits.
  std::vector<SkyTables> plan_tables(const ProductNeeds& needs, const FieldNames& present,
                                     const SkyPower& power) {
    const auto plan = [&](const SkyMaps& maps, TableStore& store) {
      return SkyTables(maps, present, power, settings.band_limit(), settings.grid, settings.lensing,
                       store);
    };
    const SkyMaps at_pixels{needs.unlensed, needs.lensed, true, &pixels};
    TableStore trial;
    if (needs.lensed_alm && pixels.colatitudes() != Colatitudes() &&
        plan(at_pixels, trial).is_confined()) {
      return {plan(at_pixels, tables), plan({{}, {&stokes_parameters()}}, whole_sky_tables)};
    }
    whole_sky_tables.clear();
    return {plan(needs.lensed_alm ? needs.maps() : at_pixels, tables)};
  }

  // In single precision, a sky that is wholly drawn is rounded to floats, whatever its products
  // are.
  [[nodiscard]] bool rounds_fields(const SkyFields& given) const {
    return settings.lensing.precision == Precision::float32 && given.empty() &&
           !settings.planes.are_traced() && drawer.fits_floats();
  }

  // The fields that are not zero, unless they are given.
  [[nodiscard]] FieldNames own_fields() const {
    FieldNames names = drawer.nonzero_fields();
    if (settings.planes.are_traced()) names.insert({"phi", "curl"});
    return names;
  }

  // Tracers follow the Born sum.
  [[nodiscard]] LightCone::Needs needs_of_planes(const ProductNeeds& needs) const {
    if (!settings.planes.are_traced()) return {};
    const Method method = settings.lensing.method;
    const auto is_tracer = [](const Foreground& one) { return !one.tracer.empty(); };
    return {!needs.fields_read(method, {"phi", "curl"}).empty(),
            !needs.fields_read(method, {"born_phi"}).empty() || needs.tracers ||
                (needs.foregrounds && std::ranges::any_of(settings.foregrounds, is_tracer))};
  }

  // The complex numbers for the lensed coefficients, where they are needed and lensed_alm cannot
  // hold them. Parts are made after the products have been handed over.
  [[nodiscard]] std::int64_t own_lensed_size(const ProductSet& products) const {
    const bool has_parts =
        products.contains(Product::observed_map) && comes_in_parts(Product::observed_map, settings);
    const bool fits = products.contains(Product::lensed_alm) && !has_parts &&
                      observer.lensed_band_limit() == settings.lmax;
    return needs_of(products).lensed_alm && !fits ? 3 * alm_size(observer.lensed_band_limit()) : 0;
  }

  Settings settings;
  SkyDrawer drawer;
  LightCone cone{settings};
  RingSchedule pixels;
  Observer observer;
  LensedAnalysis analysis;
  Reconstructor reconstructor{settings, observer};
  TableStore tables, whole_sky_tables;
};

struct Simulator::State : SimulatorPlans {
  using SimulatorPlans::SimulatorPlans;

  /// Draws the fields, or copies them where they are given or traced.
  void fill_fields(std::int64_t index, SkyFields given, std::map<std::string, AlmOut> fields,
                   const Execution& execution) const;
  /// The same without planes.
  void draw_fields(std::int64_t index, const SkyFields& given, std::map<std::string, AlmOut> fields,
                   const Execution& execution) const;
  /// Makes the lensed coefficients, and lensed_alm if the result has room for it.
  Teb<AlmView> analyse(const SkyTables& sky, Realization& result, const Execution& execution);
  /// Makes the products that are maps of the tables or have a function: with tables those that
  /// follow the pass, and without them the others.
  void make_products(const Ingredients& sky, const SkyTables* tables, Realization& result,
                     const Execution& execution) const;
  /// Makes a realization that has passed its checks.
  void make(std::int64_t index, const ProductSet& wanted, const SkyFields& given,
            const FieldNames& present, Realization& result, const Execution& whole);

  Buffer<std::byte> spare_fields;
  Buffer<Complex> lensed_alm;
  /// The last realization, and those of its products whose parts may be made.
  std::int64_t prepared_index = 0;
  ProductSet prepared;
};

// The Born sum is what phi is without planes. Where it is not the drawn one, it counts as given.
void Simulator::State::fill_fields(std::int64_t index, SkyFields given,
                                   std::map<std::string, AlmOut> fields,
                                   const Execution& execution) const {
  const Execution aside = stage(execution, 0, 0);
  if (!cone.born().empty()) given["phi"] = cone.born();
  if (const auto born = fields.extract("born_phi")) {
    draw_fields(index, given, {{"phi", born.mapped()}}, aside);
  }
  for (const auto& [name, traced] : {std::pair{"phi", cone.phi()}, {"curl", cone.curl()}}) {
    if (traced.empty() || !fields.contains(name)) continue;
    std::ranges::copy(traced.values(), fields.extract(name).mapped().doubles()->values().begin());
  }
  draw_fields(index, given, std::move(fields), execution);
}

void Simulator::State::draw_fields(std::int64_t index, const SkyFields& given,
                                   std::map<std::string, AlmOut> fields,
                                   const Execution& execution) const {
  std::erase_if(fields, [&](const auto& field) {
    const auto& [name, alm] = field;
    if (!is_given(given, name)) return false;
    std::vector factors(alm.lmax() + 1,
                        name == "phi" ? std::sqrt(settings.model.lensing_amplitude) : 1);
    // A potential's monopole deflects nothing, and 2 kappa / (l (l + 1)) leaves it undefined.
    const bool is_potential = name == "phi" || name == "curl";
    if (is_potential && !std::isfinite(std::abs(given(name)(0, 0)))) factors[0] = 0;
    filter_alm(given(name), factors, *alm.doubles(), "the given " + name, stage(execution, 0, 0));
    return true;
  });
  const Seeds& seeds = settings.seeds;
  drawer.draw({seeds.cmb, seeds.cmb_sky(index)}, {seeds.phi, seeds.phi_sky(index)}, given("phi"),
              fields, rounds_fields(given), execution);
}

Teb<AlmView> Simulator::State::analyse(const SkyTables& sky, Realization& result,
                                       const Execution& execution) {
  const auto product = result.find(Product::lensed_alm);
  Complex* memory = lensed_alm.empty() ? product->second.complex.data() : lensed_alm.data();
  const Teb<AlmRef> lensed = teb_at(memory, observer.lensed_band_limit());
  analysis.run(sky, lensed, execution);
  if (!lensed_alm.empty() && product != result.end()) {
    const Teb<AlmRef> kept = teb_at(product->second.complex.data(), settings.lmax);
    for (const auto field : {&Teb<AlmRef>::t, &Teb<AlmRef>::e, &Teb<AlmRef>::b}) {
      for (int m = 0; m <= settings.lmax; ++m) {
        std::copy_n(&(lensed.*field)(m, m), settings.lmax + 1 - m, &(kept.*field)(m, m));
      }
    }
  }
  return {lensed.t, lensed.e, lensed.b};
}

void Simulator::State::make_products(const Ingredients& sky, const SkyTables* tables,
                                     Realization& result, const Execution& execution) const {
  const auto count = static_cast<double>(result.size());
  double done = 0;
  for (auto& [product, array] : result) {
    const ProductRow& row = product_row(product);
    const Execution part = stage(execution, done / count, (done + 1) / count);
    ++done;
    if (row.needs.follows_pass() != (tables != nullptr) || row.info.kind == ProductKind::alm)
      continue;
    const auto rows = std::ssize(row.info.fields);
    const MapsOut values =
        array.single.empty() ? MapsOut(array.real, rows) : MapsOut(array.single, rows);
    if (const auto maps = tables != nullptr ? stream_for(row, *tables) : std::nullopt) {
      write_maps(*maps, pixels, values, part);
    } else {
      row.make(sky, {array.real, rows}, part);
    }
    if (settings.mask && row.info.kind == ProductKind::map)
      apply_mask(*settings.mask, values, part);
  }
  if (execution.progress) execution.progress(1);
}

void Simulator::State::make(std::int64_t index, const ProductSet& wanted, const SkyFields& given,
                            const FieldNames& present, Realization& result,
                            const Execution& whole) {
  const ProductNeeds needs = needs_of(wanted, settings.filtering.data);
  // A plane takes about half the time of the rest.
  const LightCone::Needs of_planes = needs_of_planes(needs);
  const double planes = settings.planes.count + static_cast<double>(settings.planes.shells.size());
  const double traced = of_planes.traced ? planes / (planes + 2) : 0;
  cone.make(settings.seeds.phi_sky(index), of_planes, stage(whole, 0, traced));
  const Execution execution = stage(whole, traced, 1);
  allocate_products(settings, wanted, result);
  lensed_alm.reset(own_lensed_size(wanted));
  // The share of the time that has passed after each stage, roughly.
  const bool solves = needs.filtered && settings.filtering.data == EstimatorData::observed_map;
  const double drawn = needs.follows_pass() ? 0.03 : 1;
  const double passed = solves ? 0.06 : needs.lensed_alm ? 0.35 : 0.5;
  const double analysed = solves ? 0.1 : needs.lensed_alm ? 0.75 : passed;
  const double estimated = solves ? 0.97 : analysed;

  std::optional<FieldMemory> memory(std::in_place,
                                    FieldPlan(settings, wanted, present, rounds_fields(given)),
                                    settings.band_limit(), result, spare_fields);
  fill_fields(index, given, memory->fields(), stage(execution, 0, drawn));
  if (const auto tracers = needs.foregrounds ? observer.foregrounds().tracer_fields()
                                             : std::map<std::string, AlmOut>();
      !tracers.empty()) {
    fill_fields(index, given, tracers, stage(execution, drawn, drawn));
  }
  Ingredients sky{index, observer, observer.observations().front()};
  for (const auto& [name, alm] : memory->fields()) {
    if (present.contains(name))
      alm.visit([&, &key = name](const auto& own) { sky.fields[key] = own; });
  }
  make_products(sky, nullptr, result, stage(execution, drawn, drawn));
  if (!needs.follows_pass()) return;

  std::vector<SkyTables> planned =
      plan_tables(needs, present, {sky.fields, stage(execution, drawn, drawn)});
  for (SkyTables& each : planned) {
    each.synthesize(sky.fields, stage(execution, drawn, &each == &planned.back() ? passed : drawn));
  }
  std::erase_if(sky.fields, [&](const auto& field) { return !memory->is_lasting(field.first); });
  memory.reset();

  if (needs.lensed_alm)
    sky.lensed = analyse(planned.back(), result, stage(execution, passed, analysed));
  if (needs.filtered || needs.estimates) {
    reconstructor.run(index, sky.lensed, needs, result, stage(execution, analysed, estimated));
    sky.reconstructor = &reconstructor;
  }
  make_products(sky, &planned.front(), result, stage(execution, estimated, 1));
}

Simulator::Simulator(Settings settings) : state_(std::make_unique<State>(std::move(settings))) {
  check_device(state_->settings.lensing.device);
}
Simulator::Simulator(Simulator&& other) noexcept = default;
Simulator& Simulator::operator=(Simulator&& other) noexcept = default;
Simulator::~Simulator() = default;

const Settings& Simulator::settings() const { return state_->settings; }

void Simulator::realize(std::int64_t index, const ProductSet& products, const Sky& given,
                        Realization& result, const Execution& execution) {
  if (index < 0) {
    throw std::invalid_argument(fmt::format("the index is {}, but must be 0 or more", index));
  }
  if (given.cmb.t.empty() && !(given.cmb.e.empty() && given.cmb.b.empty())) {
    throw std::invalid_argument("a given CMB needs its T, even if that is all zeros");
  }
  State& state = *state_;
  state.prepared.clear();
  const ProductSet wanted = with_companions(products);
  check_reconstruction_products(wanted, state.settings);
  check_template_products(wanted, state.settings);
  const SkyFields fields(given);
  if (state.settings.planes.are_traced() && !(given.phi.empty() && given.curl.empty())) {
    throw std::invalid_argument("the planes make phi and the curl, so neither can be given");
  }
  FieldNames present = state.own_fields();
  std::erase_if(present, [&](const std::string& field) { return is_given(fields, field); });
  present.merge(fields.names());
  if (has_effects(present, state.settings.lensing)) check_products_with_effects(wanted);
  check_tracer_products(wanted, state.settings.model);
  state.make(index, wanted, fields, present, result, execution);
  state.prepared_index = index;
  state.prepared = wanted;
}

void Simulator::realize_part(const ProductKey& key, Array& result, const Execution& execution) {
  State& state = *state_;
  const auto observations = observations_of(key.product, state.observer.observations());
  const auto observation = std::ranges::find(observations, key.part, &Observation::name);
  if (!state.prepared.contains(key.product) || !comes_in_parts(key.product, state.settings) ||
      observation == observations.end()) {
    throw std::invalid_argument(
        fmt::format("{} is no part of a product that the last realization prepared", key.name()));
  }
  allocate_product(state.settings, key.product, result);
  Ingredients sky{state.prepared_index, state.observer, *observation};
  if (!state.lensed_alm.empty()) {
    const auto [t, e, b] = teb_at(state.lensed_alm.data(), state.observer.lensed_band_limit());
    sky.lensed = {t, e, b};
  }
  const ProductRow& row = product_row(key.product);
  const View2<double> maps(result.real, std::ssize(row.info.fields));
  row.make(sky, maps, execution);
  if (state.settings.mask) apply_mask(*state.settings.mask, maps, execution);
}

PlanMemory plan_memory(const Settings& settings, const ProductSet& products, int threads) {
  const int workers = worker_count({.threads = threads});
  const ProductSet wanted = with_companions(products);
  const ProductNeeds needs = needs_of(wanted, settings.filtering.data);
  SimulatorPlans plans(settings);
  const FieldNames present = plans.own_fields();
  const FieldPlan fields(settings, wanted, present, plans.rounds_fields({}));
  PlanMemory memory{fields.spare.size() * fields.field_bytes +
                    plans.own_lensed_size(wanted) * sizeof(Complex) + plans.pixels.memory()};
  bool has_room_for_part = false;
  for (const Product product : wanted) {
    if (comes_in_parts(product, settings) && std::exchange(has_room_for_part, true)) continue;
    memory.kept += product_bytes(product, settings);
  }
  if (needs.instrument) {
    memory += plans.observer.memory(wanted.contains(Product::observed_map) || needs.filtered,
                                    needs.noise, workers);
  }
  if (needs.foregrounds) memory.kept += plans.observer.foregrounds().memory();
  memory += plans.cone.memory(plans.needs_of_planes(needs), workers);
  if (!needs.follows_pass()) return memory;

  const std::vector<SkyTables> tables = plans.plan_tables(
      needs, present, {drawn_spectra(settings.model, settings.band_limit()), settings.model});
  for (const SkyTables& each : tables) memory += each.memory(workers);
  for (const Product product : wanted) {
    if (const auto maps = stream_for(product_row(product), tables.front())) {
      memory += {0, stream_memory(*maps, plans.pixels, workers)};
    }
  }
  if (needs.lensed_alm) memory += plans.analysis.memory(tables.back(), workers);
  if (needs.filtered || needs.estimates) {
    memory += plans.reconstructor.memory(needs, wanted, workers);
  }
  return memory;
}

}  // namespace spinlens
