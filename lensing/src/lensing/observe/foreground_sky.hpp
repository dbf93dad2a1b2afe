#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/products.hpp>

#include "core/harmonics/alm_columns.hpp"

namespace spinlens {

/// A realization's foregrounds, as terms in the sums for T, E and B. It stores only tracers.
class ForegroundSky {
 public:
  /// The settings must outlive this.
  explicit ForegroundSky(const Settings& settings) : settings_(settings) {}

  /// Room for the tracers that are foregrounds, by their tracer_field. The caller draws them.
  std::map<std::string, AlmOut> tracer_fields();
  [[nodiscard]] std::size_t memory() const;

  /// What the observation's channel sees, times the beam. They last until the next call.
  [[nodiscard]] std::array<std::vector<AlmSource>, 3> beamed(std::int64_t index,
                                                             const Observation& observation,
                                                             const Beam& beam,
                                                             const Execution& execution) const;

 private:
  const Settings& settings_;
  std::map<std::string, Alm> tracers_;
};

}  // namespace spinlens
