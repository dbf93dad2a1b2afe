#include "inputs/configured_simulator.hpp"

#include <utility>

#include "config/prepare.hpp"

namespace spinlens::inputs {

ConfiguredSimulator::ConfiguredSimulator(const config::Config& config, Settings settings)
    : config_(config), given_(config, settings), simulator_(with_sources(std::move(settings))) {}

Settings ConfiguredSimulator::with_sources(Settings settings) {
  for (Foreground& foreground : settings.foregrounds) {
    if (!foreground.spectra.empty() || !foreground.tracer.empty()) continue;
    foreground.given = [this, name = foreground.name](std::int64_t index,
                                                      const std::string& channel,
                                                      const Execution& execution) {
      return given_.foreground(name, index, channel, {execution.threads, execution.cancelled},
                               recorded_);
    };
  }
  settings.planes.overdensity = [this](int shell, std::int64_t sky, const Execution& execution) {
    return given_.shell(shell, sky, {execution.threads, execution.cancelled}, recorded_);
  };
  return settings;
}

void ConfiguredSimulator::read_tables(std::int64_t index, const ProductSet& products) {
  config::Prepared own = config::prepare_tables(config_, index);
  config::require_same_tables(config_, own.tables, recorded_);
  config::require_lens_spectrum(config_, own.settings.model, products, index);
  of_tables_.warnings = std::move(own.diagnostics.warnings);
  Settings next = settings();
  next.model = std::move(own.settings.model);
  next.foregrounds = std::move(own.settings.foregrounds);
  simulator_ = Simulator(with_sources(std::move(next)));
}

void ConfiguredSimulator::realize(std::int64_t index, const ProductSet& products,
                                  Realization& result, const Execution& execution,
                                  config::Identity recorded) {
  recorded_ = std::move(recorded);
  if (config_.varies_tables()) read_tables(index, products);
  const Execution reading{execution.threads, execution.cancelled};
  const Sky given = given_.load(index, reading, recorded_);
  if (config_.use_of(products).has_foregrounds) given_.load_foregrounds(index, reading, recorded_);
  simulator_.realize(index, products, given, result, execution);
}

config::Diagnostics ConfiguredSimulator::take_diagnostics() {
  config::Diagnostics all = std::exchange(of_tables_, {});
  all.append(given_.take_diagnostics());
  return all;
}

}  // namespace spinlens::inputs
