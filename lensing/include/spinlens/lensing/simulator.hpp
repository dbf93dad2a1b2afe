#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/machine.hpp>
#include <spinlens/lensing/products.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// Makes the products of a realization from its index, and keeps its plans and buffers between
/// calls. Only one thread may call it at a time.
class Simulator {
 public:
  /// Construction is cheap, because the large buffers are allocated by the first realization.
  /// Throws std::invalid_argument if the settings are invalid.
  explicit Simulator(Settings settings);
  Simulator(Simulator&& other) noexcept;
  Simulator& operator=(Simulator&& other) noexcept;
  ~Simulator();

  [[nodiscard]] const Settings& settings() const;

  /// Fills `result` with exactly the products in with_companions(products), and reuses its memory.
  /// Fields in `given` replace the drawn ones. If `given` has a T, its CMB replaces the whole drawn
  /// CMB. Each other field replaces only itself. Given fields are truncated or padded with zeros to
  /// Settings::band_limit, and phi is multiplied by the square root of lensing_amplitude.
  /// Where planes are traced, neither phi nor the curl may be given.
  /// A product that comes_in_parts is only prepared, and is left out of `result`.
  void realize(std::int64_t index, const ProductSet& products, const Sky& given,
               Realization& result, const Execution& execution = {});

  /// Makes one part of a product that the last call of realize prepared, without lensing the sky
  /// again. It reuses the memory of `result`. Throws std::invalid_argument for any other part.
  void realize_part(const ProductKey& key, Array& result, const Execution& execution = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The memory of a Simulator, one Realization and one part, in bytes. Given fields, shells and
/// foregrounds, the mask and depth maps are not counted.
PlanMemory plan_memory(const Settings& settings, const ProductSet& products, int threads);
/// Its peak on the host.
inline std::size_t estimate_memory(const Settings& settings, const ProductSet& products,
                                   int threads) {
  return plan_memory(settings, products, threads).peak();
}

}  // namespace spinlens
