#include "lensing/remap/sky_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "lensing/remap/remapping.hpp"

namespace spinlens {
namespace {

void check_range(const char* name, double value, double least, double most) {
  if (!(value >= least && value <= most)) {
    throw std::invalid_argument(
        fmt::format("{} is {}, but must lie in [{:.0e}, {:.0e}]", name, value, least, most));
  }
}

std::vector<int> spins_of(SkyTable table, bool polarized) {
  if (table == SkyTable::cmb) return polarized ? std::vector{0, 2} : std::vector{0};
  if (table == SkyTable::gradients) return polarized ? std::vector{1, 3, 1} : std::vector{1};
  return {table == SkyTable::deflection ? 1 : 0};
}

}  // namespace

std::set<SkyTable> tables_to_lens(SkyTable table, Method method) {
  if (method == Method::none) return {table};
  if (method == Method::gradient) return {table, SkyTable::deflection, SkyTable::gradients};
  return {table, SkyTable::deflection};
}

int sky_band_limit(const Sky& sky) {
  return std::max(
      {sky.cmb.t.lmax(), sky.cmb.e.lmax(), sky.cmb.b.lmax(), sky.phi.lmax(), sky.curl.lmax(), 0});
}

void check_options(const LensOptions& options) {
  check_range("epsilon", options.epsilon, kMinEpsilon, kMaxEpsilon);
  check_range("alm_epsilon", options.alm_epsilon, kMinAlmEpsilon, kMaxAlmEpsilon);
}

SkyTables::SkyTables(int band_limit, const Geometry& grid, const LensOptions& options)
    : lmax_(std::max(band_limit, 3)),
      method_(options.method),
      epsilon_(table_epsilon(grid, lmax_, kStencilShare * options.epsilon)) {
  check_options(options);
}

void SkyTables::select(const std::set<SkyTable>& tables, bool polarized) {
  std::erase_if(tables_, [&](const auto& kept) {
    return !tables.contains(kept.first) || kept.second->spins() != spins_of(kept.first, polarized);
  });
  for (const SkyTable table : tables) {
    if (tables_.contains(table)) continue;
    constexpr double kTenDegrees = 0.175;
    const double epsilon =
        table == SkyTable::deflection ? deflection_epsilon(epsilon_, lmax_, kTenDegrees) : epsilon_;
    const std::vector<int> spins = spins_of(table, polarized);
    tables_[table] = method_ == Method::direct
                         ? make_exact_tables(lmax_, spins)
                         : std::make_unique<OversampledTables>(lmax_, spins, epsilon);
  }
}

TableSynthesis SkyTables::synthesis_of(const Sky& sky) const {
  const NamedAlm t{"T", sky.cmb.t};
  const NamedAlm e{"E", sky.cmb.e};
  const NamedAlm b{"B", sky.cmb.b};
  const NamedAlm phi{"phi", sky.phi};
  const NamedAlm curl{"curl", sky.curl};
  const auto one = [](double) { return 1.0; };
  const auto root = [](double l) { return std::sqrt(l * (l + 1)); };

  TableSynthesis pass(lmax_);
  for (const auto& entry : tables_) {
    FieldTables& tables = *entry.second;
    const bool polarized = tables.spins().size() > 1;
    switch (entry.first) {
      case SkyTable::cmb:
        pass.add(tables, 0, t, {}, one);
        if (polarized) pass.add(tables, 2, e, b, one);
        break;
      case SkyTable::deflection:
        if (method_ == Method::direct) {
          pass.add(tables, 1, phi, curl, root);
        } else {
          pass.add_gradient(tables, phi, curl);
        }
        break;
      case SkyTable::kappa:
        pass.add(tables, 0, phi, {}, [](double l) { return l * (l + 1) / 2; });
        break;
      case SkyTable::gradients:
        pass.add(tables, 1, t, {}, [&](double l) { return -root(l); });
        if (!polarized) break;
        pass.add(tables, 3, e, b, [](double l) { return std::sqrt((l - 2) * (l + 3)); });
        pass.add(tables, 1, e, b, [](double l) { return -std::sqrt((l + 2) * (l - 1)); });
        break;
    }
  }
  return pass;
}

void SkyTables::fill(const Sky& sky, const Execution& execution) {
  synthesis_of(sky).run(execution);
}

BatchStep SkyTables::unlensed(SkyTable table, const Execution& execution) const {
  return at(table).sampler(execution);
}

BatchStep SkyTables::lensed(SkyTable table, const Execution& execution) const {
  if (method_ == Method::none) return unlensed(table, execution);
  BatchStep deflection = unlensed(SkyTable::deflection, execution);
  if (method_ == Method::gradient && table == SkyTable::cmb) {
    return chain(
        {unlensed(table, execution),
         add_first_order(unlensed(SkyTable::gradients, execution), deflection, execution)});
  }
  return remap(at(table), std::move(deflection), execution);
}

PlanMemory SkyTables::memory(bool has_curl, int workers) const {
  const Alm monopole(0);
  PlanMemory memory{0, synthesis_of({.curl = has_curl ? monopole : AlmView()}).memory(workers)};
  for (const auto& entry : tables_) memory.kept += entry.second->memory();
  return memory;
}

std::size_t SkyTables::unlensed_memory(SkyTable table, const RingSchedule& schedule,
                                       int workers) const {
  return schedule.stream_memory(at(table).components(), workers,
                                at(table).sampler_memory(schedule));
}

std::size_t SkyTables::lensed_memory(SkyTable table, const RingSchedule& schedule,
                                     double rms_deflection, int workers) const {
  if (method_ == Method::none || (method_ == Method::gradient && table == SkyTable::cmb)) {
    std::size_t bytes = 0;
    for (const SkyTable part : tables_to_lens(table, method_)) {
      bytes += unlensed_memory(part, schedule, workers);
    }
    return bytes;
  }
  // The largest |d| that a worker meets, in a Gaussian field.
  constexpr double kLargestOverRms = 2.7;
  return remap_memory(at(table), schedule, kLargestOverRms * rms_deflection,
                      at(SkyTable::deflection).sampler_memory(schedule), workers);
}

}  // namespace spinlens
