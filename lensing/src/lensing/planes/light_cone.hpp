#pragma once

#include <optional>

#include "lensing/planes/slabs.hpp"

namespace spinlens {

/// Draws and reads the planes of one sky after another, and traces rays through them. It holds one
/// plane at a time.
class LightCone {
 public:
  /// What a realization takes from it.
  struct Needs {
    /// The traced phi and curl, and the Born sum.
    bool traced = false, born = false;

    bool operator==(const Needs&) const = default;
  };

  /// The settings have passed check_planes, and must outlive it.
  explicit LightCone(const Settings& settings) : settings_(settings) {}

  /// Makes the fields of the sky Seeds::phi_sky, unless they are those that it made last.
  void make(std::int64_t sky, Needs needs, const Execution& execution);

  /// These end at L, and are empty unless they were needed.
  [[nodiscard]] AlmView phi() const { return phi_; }
  [[nodiscard]] AlmView curl() const { return curl_; }
  /// At a lensing amplitude of 1. It is also empty where it is the phi that the sky draws anyway.
  [[nodiscard]] AlmView born() const { return born_; }

  /// Without what reading a shell takes.
  [[nodiscard]] PlanMemory memory(Needs needs, int workers) const;

 private:
  [[nodiscard]] Needs narrowed(Needs needs) const;
  [[nodiscard]] RayTracer tracer_for(const std::vector<Slab>& slabs) const;
  /// Its psi, at a lensing amplitude of 1.
  [[nodiscard]] Alm read_shell(int shell, std::int64_t sky, const Execution& execution) const;

  const Settings& settings_;
  std::optional<std::pair<std::int64_t, Needs>> made_;
  Alm phi_, curl_, born_;
};

}  // namespace spinlens
