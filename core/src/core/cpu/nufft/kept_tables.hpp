#pragma once

#include <algorithm>
#include <optional>

#include "core/cpu/nufft/oversampled_tables.hpp"
#include "core/cpu/nufft/ring_quadrature.hpp"

namespace spinlens {

/// The tables of one side of an operator, which are kept from call to call. A call uses one of the
/// two, so they share their memory, and it only grows.
class KeptTables {
 public:
  /// The schedule must outlive this. `epsilon` is relative to the full sky's rms. Fields are
  /// evaluated at the pixels, or anywhere within a `margin` of them.
  KeptTables(const RingSchedule& schedule, double epsilon, std::optional<double> margin = {})
      : schedule_(schedule),
        epsilon_(epsilon),
        use_(margin ? TableUse{.colatitudes = schedule.colatitudes().widened(*margin)}
                    : use_at_pixels(schedule)) {}

  OversampledTables& oversampled(int lmax, std::span<const int> spins) {
    if (!serves(oversampled_, lmax, spins)) {
      oversampled_.emplace(lmax, spins, epsilon(lmax), use_, memory_);
    }
    return *oversampled_;
  }

  RingQuadrature& quadrature(int lmax, std::span<const int> spins) {
    if (!serves(quadrature_, lmax, spins)) {
      quadrature_.emplace(lmax, spins, schedule_, epsilon(lmax), memory_);
    }
    return *quadrature_;
  }

  /// That of the tables, and of the pass that fills or reads them.
  [[nodiscard]] double epsilon(int lmax) const {
    return table_epsilon(schedule_.geometry(), lmax, epsilon_);
  }

 private:
  template <class Plan>
  static bool serves(const std::optional<Plan>& plan, int lmax, std::span<const int> spins) {
    return plan && plan->lmax() == lmax &&
           std::equal(spins.begin(), spins.end(), plan->spins().begin(), plan->spins().end());
  }

  const RingSchedule& schedule_;
  double epsilon_;
  TableUse use_;
  TableMemory memory_ = std::make_shared<Buffer<Complex>>();
  std::optional<OversampledTables> oversampled_;
  std::optional<RingQuadrature> quadrature_;
};

}  // namespace spinlens
