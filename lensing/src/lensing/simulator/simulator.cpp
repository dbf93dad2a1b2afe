#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include <spinlens/core/mask.hpp>
#include <spinlens/lensing/simulator.hpp>

#include "core/harmonics/filters.hpp"
#include "lensing/fields/tracer_drawer.hpp"
#include "lensing/inference/reconstructor.hpp"
#include "lensing/observe/observer.hpp"
#include "lensing/operators/aliasing.hpp"
#include "lensing/operators/lensed_analysis.hpp"
#include "lensing/simulator/field_slots.hpp"
#include "lensing/theory/sky_spectra.hpp"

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
  return settings;
}

Geometry checked_grid(const Settings& settings) {
  Geometry grid = geometry_of(settings);
  check_instruments(settings, grid);
  return grid;
}

PerField<AlmView> fields_of(const Sky& sky) {
  return {sky.cmb.t, sky.cmb.e, sky.cmb.b, sky.phi, sky.curl, sky.rotation, sky.screening};
}

bool is_given(const Sky& given, SkyField field) {
  return !fields_of(given)[field < kSkyPhi ? kSkyT : field].empty();
}

PerField<bool> nonzero_fields(const SkyDrawer& drawer, const Sky& given) {
  PerField<bool> nonzero{};
  for (const SkyField field : kSkyFields) {
    nonzero[field] =
        is_given(given, field) ? !fields_of(given)[field].empty() : !drawer.is_zero(field);
  }
  return nonzero;
}

std::set<SkyTable> tables_for(const ProductNeeds& needs, Method method,
                              const PerField<bool>& nonzero) {
  std::set<SkyTable> tables = needs.tables(method);
  if (nonzero[kSkyRotation] && needs.reads(kSkyRotation, method)) tables.insert(SkyTable::rotation);
  if (nonzero[kSkyScreening] && needs.reads(kSkyScreening, method)) {
    tables.insert(SkyTable::screening);
  }
  return tables;
}

void allocate_product(const Settings& settings, Product product, Array& array) {
  const bool is_complex = product_info(product).kind == ProductKind::alm;
  const std::int64_t size = product_size(product, settings);
  array.shape = product_shape(product, settings);
  array.real.reset(is_complex ? 0 : size);
  array.complex.reset(is_complex ? size : 0);
}

void allocate_products(const Settings& settings, ProductSet products, Realization& result) {
  std::erase_if(products, [&](Product product) { return comes_in_parts(product, settings); });
  std::erase_if(result, [&](const auto& entry) { return !products.contains(entry.first); });
  for (const Product product : products) allocate_product(settings, product, result[product]);
}

Complex* complex_memory(Array& array) {
  return array.real.empty() ? array.complex.data() : reinterpret_cast<Complex*>(array.real.data());
}

Teb<AlmRef> teb_at(Complex* values, int lmax) {
  const std::int64_t size = alm_size(lmax);
  return {{values, lmax}, {values + size, lmax}, {values + 2 * size, lmax}};
}

// The rms deflection and the grid of the lensed coefficients follow from this, before any sky is
// made.
SkyPower expected_power(const Settings& settings) {
  return {drawn_spectra(settings.model, settings.band_limit()), settings.model};
}

void make_product(const ProductRow& row, const RealizationParts& parts, const Mask* mask,
                  Array& array, const Execution& execution) {
  const View2<double> values(array.real, std::ssize(row.info.fields));
  row.make(parts, values, execution);
  if (mask == nullptr || row.info.kind != ProductKind::map) return;
  parallel_for(values.rows(), stage(execution, 1, 1), [&](std::int64_t c, int /*worker*/) {
    for (std::int64_t p = 0; p < values.columns(); ++p) {
      if (mask->place_of(p) < 0) values[c][p] = 0;
    }
  });
}

// Makes the products that have a function, and that follow the pass or do not.
void make_products(const RealizationParts& parts, const Mask* mask, bool after_pass,
                   Realization& result, const Execution& execution) {
  std::vector<const ProductRow*> rows;
  for (const auto& entry : result) {
    const ProductRow& row = product_row(entry.first);
    if (row.make != nullptr && row.needs.follows_pass() == after_pass) rows.push_back(&row);
  }
  const auto count = static_cast<double>(rows.size());
  for (int i = 0; i < std::ssize(rows); ++i) {
    make_product(*rows[i], parts, mask, result.at(rows[i]->info.product),
                 stage(execution, i / count, (i + 1) / count));
  }
  if (execution.progress) execution.progress(1);
}

}  // namespace

// The plans of a Simulator, which take no large memory until they are used.
struct SimulatorPlans {
  explicit SimulatorPlans(Settings given)
      : settings(checked(std::move(given))),
        drawer(settings.model, settings.band_limit()),
        tracers(settings.model, settings.band_limit()),
        pixels(checked_grid(settings), settings.band_limit()),
        tables(settings.band_limit(), pixels.geometry(), settings.lensing),
        observer(settings, pixels.geometry()) {}

  void select_tables(const ProductNeeds& needs, const PerField<bool>& nonzero,
                     const SkyPower& power) {
    tables.select(tables_for(needs, settings.lensing.method, nonzero), true, nonzero[kSkyCurl],
                  power, needs.lensed_alm ? Colatitudes() : pixels.colatitudes());
  }

  /// The CMB must have been selected in the tables. The few degrees that the observer adds lie
  /// within the margin that a boost gives the grid, so channels leave that as it is.
  LensedAnalysis& analysis_for(const SkyPower& power) {
    const int degree =
        lensing_degree(power, settings.band_limit(), settings.lmax, settings.lensing);
    if (!analysis || analysis->degree() != degree) {
      analysis.emplace(tables, degree, settings.band_limit(), observer.lensed_band_limit());
    }
    return *analysis;
  }

  Settings settings;
  SkyDrawer drawer;
  TracerDrawer tracers;
  RingSchedule pixels;
  SkyTables tables;
  Observer observer;
  std::optional<LensedAnalysis> analysis;
  Reconstructor reconstructor{settings};
};

struct Simulator::State : SimulatorPlans {
  using SimulatorPlans::SimulatorPlans;

  /// Draws or copies the fields into their slots. Those that are zero come back as empty views.
  Sky make_sky(std::int64_t index, const Sky& given, const FieldSlots& layout, Realization& result,
               const Execution& execution);

  /// Makes the lensed coefficients from the tables, and lensed_alm if the result has room for it.
  Teb<AlmView> analyse(const SkyPower& power, Realization& result, const Execution& execution);

  /// Makes a realization that has passed its checks.
  void make(std::int64_t index, const ProductSet& wanted, const Sky& given, Realization& result,
            const Execution& execution);

  Buffer<Complex> spare;
  Buffer<Complex> lensed_alm;
  /// The last realization, and those of its products whose parts may be made.
  std::optional<RealizationParts> last;
  ProductSet prepared;
};

Sky Simulator::State::make_sky(std::int64_t index, const Sky& given, const FieldSlots& layout,
                               Realization& result, const Execution& execution) {
  constexpr PerField<std::string_view> kNames{
      "the given T",    "the given E",        "the given B",        "the given phi",
      "the given curl", "the given rotation", "the given screening"};
  const int band_limit = settings.band_limit();
  const PerField<bool> nonzero = nonzero_fields(drawer, given);
  PerField<AlmRef> drawn;
  PerField<AlmView> fields;
  for (const SkyField field : kSkyFields) {
    const std::optional<FieldSlot>& slot = layout.slots[field];
    if (!slot) continue;
    Complex* memory = slot->product ? complex_memory(result.at(*slot->product)) : spare.data();
    const AlmRef alm(memory + slot->offset, band_limit);
    if (nonzero[field]) fields[field] = alm;
    if (is_given(given, field)) {
      const double scale = field == kSkyPhi ? std::sqrt(settings.model.lensing_amplitude) : 1;
      const AlmView from = fields_of(given)[field];
      std::vector factors(band_limit + 1, scale);
      // A potential's monopole deflects nothing, and 2 kappa / (l (l + 1)) leaves it undefined.
      const bool is_potential = field == kSkyPhi || field == kSkyCurl;
      if (is_potential && !std::isfinite(std::abs(from(0, 0)))) factors[0] = 0;
      filter_alm(from, factors, alm, kNames[field], stage(execution, 0, 0));
    } else {
      drawn[field] = alm;
    }
  }
  const Seeds& seeds = settings.seeds;
  drawer.draw({seeds.cmb, seeds.cmb_sky(index)}, {seeds.phi, seeds.phi_sky(index)}, drawn,
              execution);
  return {{fields[kSkyT], fields[kSkyE], fields[kSkyB]},
          fields[kSkyPhi],
          fields[kSkyCurl],
          fields[kSkyRotation],
          fields[kSkyScreening]};
}

Teb<AlmView> Simulator::State::analyse(const SkyPower& power, Realization& result,
                                       const Execution& execution) {
  const auto product = result.find(Product::lensed_alm);
  Complex* memory = lensed_alm.empty() ? product->second.complex.data() : lensed_alm.data();
  const Teb<AlmRef> lensed = teb_at(memory, observer.lensed_band_limit());
  analysis_for(power).run(power, lensed, execution);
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

void Simulator::State::make(std::int64_t index, const ProductSet& wanted, const Sky& given,
                            Realization& result, const Execution& execution) {
  const PerField<bool> nonzero = nonzero_fields(drawer, given);
  const FieldSlots layout = assign_slots(settings, wanted, nonzero, observer.lensed_band_limit());
  allocate_products(settings, wanted, result);
  spare.reset(layout.spare_size);
  lensed_alm.reset(layout.lensed_size);

  const ProductNeeds needs = needs_of(wanted);

  // The share of the time that has passed after each stage, roughly.
  const double drawn = needs.follows_pass() ? 0.03 : 1;
  const double passed = needs.lensed_alm ? 0.35 : 0.5;
  const double analysed = needs.lensed_alm ? 0.75 : passed;

  if (needs.tracers) {
    const Seeds& seeds = settings.seeds;
    Array& alm = result.at(Product::tracer_alm);
    tracers.draw({seeds.phi, seeds.phi_sky(index)}, given.phi, {alm.complex, alm.shape.front()},
                 stage(execution, 0, 0));
  }
  RealizationParts& parts = last.emplace(
      RealizationParts{.index = index,
                       .sky = make_sky(index, given, layout, result, stage(execution, 0, drawn)),
                       .tables = tables,
                       .pixels = pixels,
                       .observer = observer,
                       .observation = &observer.observations().front()});
  make_products(parts, settings.mask.get(), false, result, stage(execution, drawn, drawn));
  if (!needs.follows_pass()) return;

  const SkyPower power(parts.sky, stage(execution, drawn, drawn));
  select_tables(needs, nonzero, power);
  tables.fill(parts.sky, stage(execution, drawn, passed));
  if (needs.lensed_alm) {
    parts.lensed = analyse(power, result, stage(execution, passed, analysed));
  }
  if (needs.estimates) {
    const auto kept = result.find(Product::phi_estimate_alm);
    parts.estimates = reconstructor.run(
        parts.lensed, kept == result.end() ? std::span<Complex>() : kept->second.complex,
        stage(execution, analysed, analysed));
  }
  make_products(parts, settings.mask.get(), true, result, stage(execution, analysed, 1));
}

Simulator::Simulator(Settings settings) : state_(std::make_unique<State>(std::move(settings))) {}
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
  if (needs_of(wanted).estimates) check_reconstruction(state.settings);
  const PerField<bool> nonzero = nonzero_fields(state.drawer, given);
  if (nonzero[kSkyRotation] || nonzero[kSkyScreening] || has_effects({}, state.settings.lensing)) {
    check_products_with_effects(wanted);
  }
  check_tracer_products(wanted, state.settings.model);
  state.tables.with_enough_rows([&] { state.make(index, wanted, given, result, execution); });
  state.prepared = wanted;
}

void Simulator::realize_part(const ProductKey& key, Array& result, const Execution& execution) {
  State& state = *state_;
  const std::vector<Observation>& observations = state.observer.observations();
  const auto observation = std::ranges::find(observations, key.part, &Observation::name);
  if (!state.last || !state.prepared.contains(key.product) ||
      !comes_in_parts(key.product, state.settings) || observation == observations.end()) {
    throw std::invalid_argument(
        fmt::format("{} is no part of a product that the last realization prepared", key.name()));
  }
  allocate_product(state.settings, key.product, result);
  state.last->observation = &*observation;
  make_product(product_row(key.product), *state.last, state.settings.mask.get(), result, execution);
}

std::size_t estimate_memory(const Settings& settings, const ProductSet& products, int threads) {
  const int workers = worker_count({.threads = threads});
  const ProductSet wanted = with_companions(products);
  const ProductNeeds needs = needs_of(wanted);
  SimulatorPlans plans(settings);
  const PerField<bool> nonzero = nonzero_fields(plans.drawer, {});
  const FieldSlots layout =
      assign_slots(settings, wanted, nonzero, plans.observer.lensed_band_limit());

  PlanMemory memory{(layout.spare_size + layout.lensed_size) * sizeof(Complex) +
                    plans.pixels.memory()};
  bool has_room_for_part = false;
  for (const Product product : wanted) {
    if (comes_in_parts(product, settings) && std::exchange(has_room_for_part, true)) continue;
    const bool is_complex = product_info(product).kind == ProductKind::alm;
    memory.kept +=
        product_size(product, settings) * (is_complex ? sizeof(Complex) : sizeof(double));
  }
  if (needs.instrument) {
    memory += plans.observer.memory(wanted.contains(Product::observed_map), workers);
  }
  if (!needs.follows_pass()) return memory.peak();

  const SkyPower power = expected_power(settings);
  plans.select_tables(needs, nonzero, power);
  memory += plans.tables.memory(workers);
  for (const SkyTable table : needs.unlensed) {
    memory += {0, plans.tables.unlensed_memory(table, plans.pixels, workers)};
  }
  for (const SkyTable table : needs.lensed) {
    memory += {0, plans.tables.lensed_memory(table, plans.pixels, rms_of(power.d), workers)};
  }
  if (needs.lensed_alm) memory += plans.analysis_for(power).memory(rms_of(power.d), workers);
  if (needs.estimates) {
    memory += plans.reconstructor.memory(!wanted.contains(Product::phi_estimate_alm), workers);
  }
  return memory.peak();
}

bool aliased_in_first_release(const Settings& settings, const ProductSet& products) {
  return needs_of(products).lensed_alm &&
         lensing_degree(expected_power(settings), settings.band_limit(), settings.lmax,
                        {settings.lensing.method}) >
             least_quadrature_degree(settings.band_limit(), settings.lmax);
}

}  // namespace spinlens
