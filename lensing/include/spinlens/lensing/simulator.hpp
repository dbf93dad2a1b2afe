#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/products.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// Makes a realization's products from its index, and keeps its plans and buffers for the next.
/// One thread may call it at a time.
class Simulator {
 public:
  /// Cheap: large buffers come with the first realization.
  /// Throws std::invalid_argument for settings that make no sky.
  explicit Simulator(Settings settings);
  Simulator(Simulator&& other) noexcept;
  Simulator& operator=(Simulator&& other) noexcept;
  ~Simulator();

  [[nodiscard]] const Settings& settings() const;

  /// Leaves exactly with_companions(products) in `result`, whose memory it reuses.
  /// Fields in `given` replace drawn ones: the whole CMB if t is there, and the others singly.
  /// They are cut or padded to L, and phi is scaled by the root of lensing_amplitude.
  void realize(std::int64_t index, const ProductSet& products, const Sky& given,
               Realization& result, const Execution& execution = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The peak memory of a Simulator and one Realization, in bytes. Given fields are not counted.
std::size_t estimate_memory(const Settings& settings, const ProductSet& products, int threads);

/// Whether release 0.1.0 may have aliased any of these products by more than 1e-3, for skies that
/// are drawn from these settings. If so, they now come from a finer grid and differ from its own.
bool aliased_in_first_release(const Settings& settings, const ProductSet& products);

}  // namespace spinlens
