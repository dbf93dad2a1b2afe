#include "lensing/operators/sky_tables.hpp"

#include <algorithm>
#include <numbers>

#include <spinlens/lensing/modulations.hpp>

#include "core/base/complex.hpp"
#include "lensing/fields/usual_sky.hpp"
#include "lensing/operators/accuracy.hpp"
#include "lensing/operators/boost.hpp"

namespace spinlens {
namespace {

constexpr double kTenDegrees = 0.175;
// A Gaussian deflection of the usual rms never goes as far as this.
constexpr double kUsualReach = 10 * kUsualRmsDeflection;
// The largest |d| that a worker meets in a Gaussian field, over its rms.
constexpr double kLargestOverRms = 2.7;

// The first of least, 2 least, 4 least and so on that reaches `value`, so that skies share tables.
double doubled_up_to(double least, double value) {
  return least * std::exp2(std::ceil(std::log2(std::fmin(std::fmax(value / least, 1), 1e15))));
}

bool is_deflected(const Quantity& quantity) { return is_cmb(quantity.terms.front().gradient); }

bool is_modulation(const Quantity& quantity) {
  return std::ranges::find(modulations(), quantity.name, &Modulation::name) != modulations().end();
}

// delta T = -Re(conj(d) eth T) and delta P = -(conj(d) eth P + d eth-bar P) / 2.
// parts: d, and then the gradients.
void add_first_order(View2<double> maps, View2<const double> parts) {
  for (std::int64_t p = 0; p < maps.columns(); ++p) {
    const auto part = [&](int i) { return Complex(parts[2 * i][p], parts[2 * i + 1][p]); };
    const Complex d = part(0);
    maps[0][p] -= (std::conj(d) * part(1)).real();
    if (maps.rows() == 1) continue;
    const Complex change = -0.5 * (std::conj(d) * part(2) + d * part(3));
    maps[1][p] += change.real();
    maps[2][p] += change.imag();
  }
}

MapStream uniformly_rotated(const MapStream& maps, double degrees) {
  if (degrees == 0 || maps.components == 1) return maps;
  const Complex turn = std::polar(1.0, 2 * (degrees * std::numbers::pi / 180));
  return changed(maps, {}, [turn](View2<double> tqu, View2<const double>) {
    for (std::int64_t p = 0; p < tqu.columns(); ++p) {
      const Complex turned = product(turn, {tqu[1][p], tqu[2][p]});
      tqu[1][p] = turned.real();
      tqu[2][p] = turned.imag();
    }
  });
}

}  // namespace

std::vector<Quantity> SkyMaps::quantities(Method method, const FieldNames& present) const {
  std::map<std::string, Quantity> all;
  const auto add = [&](const Quantity& quantity) { all.emplace(quantity.name, quantity); };
  for (const Quantity* quantity : unlensed) add(*quantity);
  for (const Quantity* quantity : lensed) {
    add(*quantity);
    if (method != Method::none) add(deflection());
    if (quantity != &stokes_parameters()) continue;
    if (method == Method::gradient) add(cmb_gradients());
    for (const Modulation& modulation : modulations()) {
      if (const std::string name(modulation.name); present.contains(name)) add(map_of(name));
    }
  }
  std::vector<Quantity> list;
  for (auto& [name, quantity] : all) {
    if (!polarized) quantity.terms.resize(1);
    list.push_back(std::move(quantity));
  }
  return list;
}

SkyTables::SkyTables(const SkyMaps& wanted, const FieldNames& present, SkyPower power,
                     int band_limit, const Geometry& grid, const LensOptions& options,
                     TableStore& store)
    : band_limit_(band_limit),
      power_(std::move(power)),
      options_(options),
      has_curl_(present.contains("curl")),
      quantities_(wanted.quantities(options.method, present)),
      pixels_(options.method == Method::direct || options.device == Device::gpu ? nullptr
                                                                                : wanted.pixels),
      store_(store) {
  std::erase_if(store, [&](const auto& kept) {
    return std::ranges::find(quantities_, kept.first, &Quantity::name) == quantities_.end();
  });
  for (const Quantity& quantity : quantities_) {
    store[quantity.name].planned(plan_of(quantity, grid));
  }
}

// Every order of a field that is not finite is read, so that the message can name the place.
void SkyTables::confine(PassPlan& pass, double reach) const {
  constexpr double kBelowUnseen = 1e25;
  const double sum =
      rms_of(power_.t) + rms_of(power_.p) + rms_of(power_.d) + rms_of(power_.modulation);
  if (sum < kBelowUnseen) pass.confine(rows_within(reach), std::array{0}, true);
}

bool SkyTables::is_confined() const {
  return std::ranges::any_of(store_, [](const auto& tables) {
    const PassPlan& pass = tables.second.plan().pass;
    return pass.rings || pass.orders() <= pass.lmax;
  });
}

Colatitudes SkyTables::rows_within(double reach) const {
  if (pixels_ == nullptr) return {};
  return pixels_->colatitudes().widened(reach + largest_aberration(options_.boost));
}

double SkyTables::measured_reach(const Execution& execution) const {
  std::vector<double> longest(pixels_->batches().size() + 1);
  const auto measure = [&](const RingBatch& batch, View2<const double> d) {
    longest[batch.index] = longest_step(d);
  };
  const MapStream d = boosted(shown(unlensed(deflection()), measure), {1}, options_.boost);
  for_each_batch(
      d, *pixels_, [](const auto&...) {}, execution);
  return std::ranges::max(longest);
}

// A large deflection or modulation has a finer pass of its own, so that no field's bits depend on
// the others.
TablePlan SkyTables::plan_of(const Quantity& quantity, const Geometry& grid) const {
  const int lmax = std::max(band_limit_, 3);  // The highest spin
  if (options_.method == Method::direct) return {{lmax}, quantity.spins()};

  const double epsilon = table_epsilon(grid, lmax, kStencilShare * options_.epsilon);
  const bool is_on_rings =
      !is_deflected(quantity) && options_.boost.beta == 0 && grid.as<Points>() == nullptr;
  TablePlan plan{.pass = {lmax, deflection_epsilon(epsilon, lmax, kUsualRmsDeflection)},
                 .spins = quantity.spins(),
                 .epsilon = epsilon,
                 .colatitudes = rows_within(is_deflected(quantity) ? kUsualReach : 0),
                 .sampling = is_on_rings ? Sampling::on_rings : Sampling::anywhere,
                 .precision = options_.precision};
  if (options_.precision == Precision::float32 && epsilon >= kLeastSingleStage) {
    plan.pass.first_single_degree = usual_single_degree(lmax);
  }
  confine(plan.pass, kUsualReach);
  const double pass_epsilon = plan.pass.epsilon;
  plan = plan.on(options_.device);
  const auto refine_pass = [&] {
    plan.pass = {lmax, plan.epsilon};
    confine(plan.pass, 0);
  };

  if (quantity.name == stokes_parameters().name) {
    follow_spectrum(plan, usual_cmb_power(lmax), {&power_.t, &power_.p});
  } else if (quantity.name == deflection().name) {
    const double rms = rms_of(power_.d);
    const bool is_usual = rms <= kUsualRmsDeflection;
    plan.epsilon = is_usual ? pass_epsilon
                            : deflection_epsilon(epsilon, lmax, doubled_up_to(kTenDegrees, rms));
    plan.potentials = has_curl_ ? 2 : 1;
    follow_spectrum(plan, usual_deflection_power(lmax), {&power_.d});
    if (!is_usual) refine_pass();
  } else if (is_modulation(quantity)) {
    plan.epsilon = modulation_epsilon(epsilon, doubled_up_to(2, rms_of(power_.modulation)));
    if (plan.epsilon < epsilon / 10 && plan.epsilon < pass_epsilon) refine_pass();
  }
  return plan.on(options_.device);
}

std::vector<Synthesis> SkyTables::syntheses(const SkyFields& fields) const {
  std::vector<Synthesis> all;
  for (const Quantity& quantity : quantities_) {
    Tables& tables = store_.at(quantity.name);
    const Quantity& read = tables.plan().potentials > 0 ? potentials() : quantity;
    all.push_back({&tables, read.coefficients(fields, tables.plan().lmax())});
  }
  return all;
}

// The deflection comes from the same pass as the CMB, so for part of the sky its reach is only
// known afterwards. The rare one that goes further than was planned costs the CMB a second pass.
void SkyTables::synthesize(const SkyFields& fields, const Execution& execution) {
  spinlens::synthesize(syntheses(fields), execution);
  if (!store_.contains(deflection().name) || rows_within(kUsualReach) == Colatitudes()) return;
  const double reach = measured_reach(stage(execution, 1, 1));
  if (reach <= kUsualReach) return;
  std::vector<Synthesis> again;
  for (const Quantity& quantity : quantities_) {
    if (!is_deflected(quantity)) continue;
    TablePlan plan = store_.at(quantity.name).plan();
    plan.colatitudes = rows_within(reach);
    confine(plan.pass, reach);
    again.push_back(
        {&far_[quantity.name].planned(plan), quantity.coefficients(fields, plan.lmax())});
  }
  spinlens::synthesize(again, stage(execution, 1, 1));
}

PlanMemory SkyTables::memory(int workers) const { return synthesis_memory(syntheses({}), workers); }

MapStream SkyTables::unlensed(const Quantity& quantity) const {
  return store_.at(quantity.name).at_pixels();
}

MapStream SkyTables::lensed(const Quantity& quantity, SkyRoughness* roughness) const {
  // A boost reads the fields at other points than the pixel centres, so they are measured aside.
  const bool is_boosted = options_.boost.beta != 0;
  std::vector<MapStream> aside;
  const auto measured = [&](const Quantity& field) {
    if (roughness == nullptr) return unlensed(field);
    const MapStream seen = shown(unlensed(field), roughness->meter(field.name));
    if (is_boosted) aside.push_back(seen);
    return is_boosted ? unlensed(field) : seen;
  };

  const bool is_stokes = &quantity == &stokes_parameters();
  MapStream maps = unlensed(quantity);
  if (options_.method == Method::gradient && is_stokes) {
    maps =
        changed(maps, stacked(measured(deflection()), unlensed(cmb_gradients())), add_first_order);
  } else if (options_.method != Method::none) {
    maps = (far_.empty() ? store_ : far_)
               .at(quantity.name)
               .along({measured(deflection()), kLargestOverRms * rms_of(power_.d)});
  }
  if (!is_stokes) return maps;

  maps = uniformly_rotated(maps, options_.birefringence_degrees);
  for (const Modulation& modulation : modulations()) {
    const std::string name(modulation.name);
    if (store_.contains(name)) maps = changed(maps, measured(map_of(name)), modulation.apply);
  }
  maps = boosted(maps, spins(quantity), options_.boost);
  for (const MapStream& field : aside) maps = changed(maps, field, [](const auto&...) {});
  return roughness == nullptr ? maps : shown(maps, roughness->meter(quantity.name));
}

}  // namespace spinlens
