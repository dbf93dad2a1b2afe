#include "lensing/operators/sky_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "core/cpu/nufft/gradient_tables.hpp"
#include "lensing/operators/modulation.hpp"
#include "lensing/operators/remapping.hpp"
#include "lensing/rays/boost.hpp"

namespace spinlens {
namespace {

constexpr double kTenDegrees = 0.175;

void check_range(const char* name, double value, double least, double most) {
  if (!(value >= least && value <= most)) {
    throw std::invalid_argument(
        fmt::format("{} is {}, but must lie in [{:.0e}, {:.0e}]", name, value, least, most));
  }
}

// The first of least, 2 least, 4 least and so on that reaches `value`, so that skies share tables.
double doubled_up_to(double least, double value) {
  return least * std::exp2(std::ceil(std::log2(std::fmin(std::fmax(value / least, 1), 1e15))));
}

std::vector<int> spins_of(SkyTable table, bool polarized) {
  if (table == SkyTable::cmb) return polarized ? std::vector{0, 2} : std::vector{0};
  if (table == SkyTable::gradients) return polarized ? std::vector{1, 3, 1} : std::vector{1};
  return {table == SkyTable::deflection ? 1 : 0};
}

// Runs a step on values of its own.
class Aside {
 public:
  Aside(BatchStep step, int components) : step_(std::move(step)), components_(components) {}

  void operator()(const RingBatch& batch, View2<double> /*values*/, int worker) {
    own_.filled(components_, step_, batch, worker);
  }

 private:
  BatchStep step_;
  int components_;
  BatchValues own_;
};

}  // namespace

std::set<SkyTable> tables_to_lens(SkyTable table, Method method) {
  if (method == Method::none) return {table};
  if (method == Method::gradient) return {table, SkyTable::deflection, SkyTable::gradients};
  return {table, SkyTable::deflection};
}

std::set<SkyTable> modulation_tables(const Sky& sky) {
  std::set<SkyTable> tables;
  if (!sky.rotation.empty()) tables.insert(SkyTable::rotation);
  if (!sky.screening.empty()) tables.insert(SkyTable::screening);
  return tables;
}

bool has_effects(const Sky& sky, const LensOptions& options) {
  return !modulation_tables(sky).empty() || options.birefringence_degrees != 0 ||
         options.boost.beta != 0;
}

int sky_band_limit(const Sky& sky) {
  return std::max({sky.cmb.t.lmax(), sky.cmb.e.lmax(), sky.cmb.b.lmax(), sky.phi.lmax(),
                   sky.curl.lmax(), sky.rotation.lmax(), sky.screening.lmax(), 0});
}

void check_options(const LensOptions& options) {
  check_range("epsilon", options.epsilon, kMinEpsilon, kMaxEpsilon);
  check_range("alm_epsilon", options.alm_epsilon, kMinAlmEpsilon, kMaxAlmEpsilon);
  if (!(std::abs(options.birefringence_degrees) <= 180)) {
    throw std::invalid_argument(fmt::format(
        "birefringence_degrees is {}, but must lie in [-180, 180]", options.birefringence_degrees));
  }
  check_boost(options.boost);
}

SkyTables::SkyTables(int band_limit, const Geometry& grid, const LensOptions& options)
    : lmax_(std::max(band_limit, 3)),
      options_(options),
      epsilon_(table_epsilon(grid, lmax_, kStencilShare * options.epsilon)),
      has_rings_(grid_if<Points>(grid) == nullptr) {
  check_options(options);
}

Sampling SkyTables::sampling_of(SkyTable table) const {
  const bool is_deflected = table == SkyTable::cmb || table == SkyTable::gradients;
  return has_rings_ && !is_deflected && options_.boost.beta == 0 ? Sampling::on_rings
                                                                 : Sampling::anywhere;
}

TableAccuracy SkyTables::accuracy_of(SkyTable table, const SkyPower& power) const {
  if (table == SkyTable::cmb) {
    return accuracy_for({&power.t, &power.p}, usual_cmb_power(lmax_), epsilon_, sampling_of(table));
  }
  if (table == SkyTable::deflection) {
    const double rms =
        is_usual_deflection_ ? kUsualRmsDeflection : doubled_up_to(kTenDegrees, rms_of(power.d));
    return accuracy_for({&power.d}, usual_deflection_power(lmax_),
                        deflection_epsilon(epsilon_, lmax_, rms), sampling_of(table));
  }
  if (table == SkyTable::rotation || table == SkyTable::screening) {
    // An error in 2 alpha or in tau is a relative error of the map.
    return {epsilon_ / (5 * doubled_up_to(2, rms_of(power.modulation)))};
  }
  return {epsilon_};
}

void SkyTables::select(const std::set<SkyTable>& tables, bool polarized, bool has_curl,
                       const SkyPower& power, Colatitudes colatitudes) {
  is_usual_deflection_ = rms_of(power.d) <= kUsualRmsDeflection;
  const double reach = kUsualLargestDeflection + largest_aberration(options_.boost);
  colatitudes =
      is_usual_deflection_ && !keeps_all_rows_ ? colatitudes.widened(reach) : Colatitudes();

  if (std::exchange(has_curl_, has_curl) != has_curl) tables_.erase(SkyTable::deflection);
  std::erase_if(tables_, [&](const auto& kept) { return !tables.contains(kept.first); });
  for (const SkyTable name : tables) {
    Table& table = tables_[name];
    const std::vector<int> spins = spins_of(name, polarized);
    const TableAccuracy accuracy = accuracy_of(name, power);
    if (table.fields && table.fields->spins() == spins && table.accuracy == accuracy &&
        table.colatitudes == colatitudes) {
      continue;
    }
    const TableUse use{accuracy.power, colatitudes, sampling_of(name)};
    table = {accuracy, colatitudes, plan(name, spins, accuracy.epsilon, use)};
  }
}

std::unique_ptr<FieldTables> SkyTables::plan(SkyTable table, const std::vector<int>& spins,
                                             double epsilon, const TableUse& use) const {
  if (options_.method == Method::direct) return make_exact_tables(lmax_, spins);
  if (table == SkyTable::deflection) return make_gradient_tables(lmax_, epsilon, use, has_curl_);
  return std::make_unique<OversampledTables>(lmax_, spins, epsilon, use);
}

void SkyTables::with_enough_rows(const std::function<void()>& work) {
  try {
    work();
  } catch (const MissingRows&) {
    keeps_all_rows_ = true;
    work();
  }
}

double SkyTables::pass_epsilon() const {
  return options_.method == Method::direct
             ? 0
             : deflection_epsilon(epsilon_, lmax_, kUsualRmsDeflection);
}

// A large d, rotation or screening has a finer pass of its own, so no field's bits depend on the
// others.
std::vector<TableSynthesis> SkyTables::passes_of(const Sky& sky) const {
  const NamedAlm t{"T", sky.cmb.t};
  const NamedAlm e{"E", sky.cmb.e};
  const NamedAlm b{"B", sky.cmb.b};
  const NamedAlm phi{"phi", sky.phi};
  const NamedAlm curl{"curl", sky.curl};
  const auto one = [](double) { return 1.0; };
  const auto root = [](double l) { return std::sqrt(l * (l + 1)); };

  std::vector passes{TableSynthesis(lmax_, pass_epsilon())};
  for (const auto& entry : tables_) {
    TableSynthesis& pass = passes.front();
    FieldTables& tables = *entry.second.fields;
    const bool polarized = tables.spins().size() > 1;
    const auto add_modulation = [&](const NamedAlm& field) {
      const double epsilon = entry.second.accuracy.epsilon;
      const bool is_large = epsilon < epsilon_ / 10 && epsilon < pass_epsilon();
      (is_large ? passes.emplace_back(lmax_, epsilon) : pass).add(tables, 0, field, {}, one);
    };
    switch (entry.first) {
      case SkyTable::cmb:
        pass.add(tables, 0, t, {}, one);
        if (polarized) pass.add(tables, 2, e, b, one);
        break;
      case SkyTable::deflection:
        if (options_.method == Method::direct) {
          pass.add(tables, 1, phi, curl, root);
        } else if (is_usual_deflection_) {
          pass.add_gradient(tables, phi, curl);
        } else {
          passes.emplace_back(lmax_, entry.second.accuracy.epsilon).add_gradient(tables, phi, curl);
        }
        break;
      case SkyTable::kappa:
        pass.add(tables, 0, phi, {}, [](double l) { return l * (l + 1) / 2; });
        break;
      case SkyTable::rotation:
        add_modulation({"rotation", sky.rotation});
        break;
      case SkyTable::screening:
        add_modulation({"screening", sky.screening});
        break;
      case SkyTable::gradients:
        pass.add(tables, 1, t, {}, [&](double l) { return -root(l); });
        if (!polarized) break;
        pass.add(tables, 3, e, b, [](double l) { return std::sqrt((l - 2) * (l + 3)); });
        pass.add(tables, 1, e, b, [](double l) { return -std::sqrt((l + 2) * (l - 1)); });
        break;
    }
  }
  return passes;
}

void SkyTables::fill(const Sky& sky, const Execution& execution) {
  const std::vector<TableSynthesis> passes = passes_of(sky);
  const auto count = static_cast<double>(passes.size());
  for (int i = 0; i < std::ssize(passes); ++i) {
    passes[i].run(stage(execution, i / count, (i + 1) / count));
  }
}

BatchStep SkyTables::unlensed(SkyTable table, const Execution& execution) const {
  return at(table).sampler(execution);
}

BatchStep SkyTables::lensed(SkyTable table, const Execution& execution) const {
  if (table == SkyTable::cmb) return lensed_cmb({}, execution);
  if (options_.method == Method::none) return unlensed(table, execution);
  return deflected(table, unlensed(SkyTable::deflection, execution), execution);
}

BatchStep SkyTables::lensed_cmb(const SkyMeters& meters, const Execution& execution) const {
  std::vector<BatchStep> outer;
  const auto sampled = [&](SkyTable field, const BatchStep& meter) {
    if (!tables_.contains(field)) return BatchStep();
    if (!meter) return unlensed(field, execution);
    BatchStep measured = chain({unlensed(field, execution), meter});
    if (options_.boost.beta == 0) return measured;
    // A boost reads the fields at other points than the pixel centres.
    outer.push_back(step_of<Aside>(execution, measured, at(field).components()));
    return unlensed(field, execution);
  };
  const SkyTable cmb = SkyTable::cmb;
  std::vector steps{options_.method == Method::none
                        ? unlensed(cmb, execution)
                        : deflected(cmb, sampled(SkyTable::deflection, meters.d), execution)};
  const double uniform = options_.birefringence_degrees * std::numbers::pi / 180;
  const BatchStep angle = sampled(SkyTable::rotation, meters.rotation);
  if (spins(cmb).size() > 1 && (angle || uniform != 0)) {
    steps.push_back(rotate_polarization(uniform, angle, execution));
  }
  if (const BatchStep depth = sampled(SkyTable::screening, meters.screening)) {
    steps.push_back(screen(depth, execution));
  }
  outer.push_back(boosted(chain(std::move(steps)), spins(cmb), options_.boost, execution));
  outer.push_back(meters.cmb);
  return chain(std::move(outer));
}

BatchStep SkyTables::deflected(SkyTable table, BatchStep deflection,
                               const Execution& execution) const {
  if (options_.method == Method::gradient && table == SkyTable::cmb) {
    return chain(
        {unlensed(table, execution),
         add_first_order(unlensed(SkyTable::gradients, execution), deflection, execution)});
  }
  return remap(at(table), std::move(deflection), true, execution);
}

PlanMemory SkyTables::memory(int workers) const {
  const Alm monopole(0);
  PlanMemory memory;
  for (const TableSynthesis& pass : passes_of({.curl = has_curl_ ? monopole : AlmView()})) {
    memory += {0, pass.memory(workers)};
  }
  for (const auto& entry : tables_) memory.kept += entry.second.fields->memory();
  return memory;
}

std::size_t SkyTables::unlensed_memory(SkyTable table, const RingSchedule& schedule,
                                       int workers) const {
  return schedule.stream_memory(at(table).components(), workers,
                                at(table).sampler_memory(schedule));
}

std::size_t SkyTables::lensed_memory(SkyTable table, const RingSchedule& schedule,
                                     double rms_deflection, int workers) const {
  const bool is_cmb = table == SkyTable::cmb;
  const bool is_boosted = is_cmb && options_.boost.beta != 0;
  const bool is_remapped =
      options_.method != Method::none && !(options_.method == Method::gradient && is_cmb);
  const double aberration = is_boosted ? largest_aberration(options_.boost) : 0;
  // The largest |d| that a worker meets, in a Gaussian field.
  constexpr double kLargestOverRms = 2.7;

  std::set<SkyTable> parts = tables_to_lens(table, options_.method);
  for (const SkyTable part : {SkyTable::rotation, SkyTable::screening}) {
    if (is_cmb && tables_.contains(part)) parts.insert(part);
  }
  int components = is_boosted ? at(table).components() + kBoostComponents : 0;
  std::size_t bytes = 0;
  for (const SkyTable part : parts) {
    const bool is_moved = is_remapped && part == table;
    const double margin = aberration + (is_moved ? kLargestOverRms * rms_deflection : 0);
    components += at(part).components();
    bytes += is_moved || is_boosted ? at(part).window_memory(schedule.widest_batch() + 2 * margin)
                                    : at(part).sampler_memory(schedule);
  }
  return schedule.stream_memory(components, workers, bytes);
}

}  // namespace spinlens
