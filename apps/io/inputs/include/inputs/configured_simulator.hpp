#pragma once

#include <cstdint>
#include <utility>

#include <spinlens/lensing/simulator.hpp>

#include "inputs/given_fields.hpp"

namespace spinlens::inputs {

/// Makes a config's realizations, from the fields that it gives and those that are drawn. Runs,
/// reports and Python all go through it. One thread may call it at a time.
class ConfiguredSimulator {
 public:
  /// `settings` are what config::prepare made of the config. Opens nothing.
  ConfiguredSimulator(const config::Config& config, Settings settings)
      : simulator_(std::move(settings)), given_(config, simulator_.settings().frame) {}

  [[nodiscard]] const Settings& settings() const { return simulator_.settings(); }

  /// As Simulator::realize. `recorded` is the identity under which the result will be stored:
  /// a given file with another content throws config::Error.
  void realize(std::int64_t index, const ProductSet& products, Realization& result,
               const Execution& execution = {}, const config::Identity& recorded = {}) {
    const Sky given = given_.load(index, {execution.threads, execution.cancelled}, recorded);
    simulator_.realize(index, products, given, result, execution);
  }

  void realize_part(const ProductKey& key, Array& result, const Execution& execution = {}) {
    simulator_.realize_part(key, result, execution);
  }

  /// What the given fields have shown since the last call.
  config::Diagnostics take_diagnostics() { return given_.take_diagnostics(); }
  [[nodiscard]] const config::GivenEnds& given_ends() const { return given_.ends(); }

 private:
  Simulator simulator_;
  GivenFields given_;
};

}  // namespace spinlens::inputs
