#pragma once

#include <cstdint>

#include <spinlens/lensing/simulator.hpp>

#include "inputs/given_fields.hpp"

namespace spinlens::inputs {

/// Makes a config's realizations, from the fields that it gives and those that are drawn. Runs,
/// reports and Python all go through it. One thread may call it at a time.
class ConfiguredSimulator {
 public:
  /// `settings` are what config::prepare made of the config. Opens nothing.
  ConfiguredSimulator(const config::Config& config, Settings settings);

  /// With tables that hold {index}, they are those of the last realization, and last until the
  /// next.
  [[nodiscard]] const Settings& settings() const { return simulator_.settings(); }

  /// As Simulator::realize. `recorded` is the identity under which the result will be stored:
  /// a file with another content throws config::Error, here or when a part is made.
  void realize(std::int64_t index, const ProductSet& products, Realization& result,
               const Execution& execution = {}, config::Identity recorded = {});

  void realize_part(const ProductKey& key, Array& result, const Execution& execution = {}) {
    simulator_.realize_part(key, result, execution);
  }

  /// What the given fields and the tables with {index} have shown since the last call.
  config::Diagnostics take_diagnostics();
  [[nodiscard]] const config::GivenEnds& given_ends() const { return given_.ends(); }

 private:
  /// Lets the shells, and the foregrounds that are given, read their files.
  Settings with_sources(Settings settings);
  void read_tables(std::int64_t index, const ProductSet& products);

  config::Config config_;
  GivenFields given_;
  config::Identity recorded_;
  config::Diagnostics of_tables_;
  Simulator simulator_;
};

}  // namespace spinlens::inputs
