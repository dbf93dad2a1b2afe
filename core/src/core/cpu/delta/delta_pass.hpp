#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>

#include "core/harmonics/spins.hpp"
#include "core/plan/pass_plan.hpp"

namespace spinlens {

/// Whether a column of G is even in k, and so its Fourier coefficients on a ring in theta.
constexpr bool is_even_column(int m, int spin) { return (m + spin) % 2 == 0; }

/// The torus coefficients G_km of some real maps, for 0 <= k <= kmax and a block of orders m >= 0.
/// A map is the sum of G_km exp(i k theta + i m phi), with G_(-k)m = (-1)^(m + spin) G_km and
/// G_(-k)(-m) = conj(G_km). Components are numbered through the pass's list of spins.
struct TorusBlock {
  /// A multiple of kOrdersPerLine, as is the count in every block but the last.
  int first_order = 0;
  int orders = 0;
  int kmax = 0;
  Complex* data = nullptr;

  [[nodiscard]] bool holds(int m) const { return m < first_order + orders; }
  [[nodiscard]] std::span<Complex> column(int component, int m) const {
    const std::size_t length = kmax + 1;
    return {data + (static_cast<std::size_t>(component) * orders + (m - first_order)) * length,
            length};
  }
};

/// A line is the orders whose coefficients fill one cache line. The width of blocks follows the
/// thread count, but work that is grouped by lines does not.
inline constexpr int kOrdersPerLine = 4;

constexpr int whole_lines(int orders) {
  return (orders + kOrdersPerLine - 1) / kOrdersPerLine * kOrdersPerLine;
}

/// Hands over a_lm of one component and order: element i of `alm` is degree m + i, up to lmax.
/// Synthesis asks for it to be filled, and analysis delivers it. Called by many workers at once.
using AlmColumnCallback = std::function<void(int component, int m, std::span<Complex> alm)>;

/// Called once for each block, by many workers at once. It may overwrite the block.
using TorusCallback = std::function<void(const TorusBlock& block, int worker)>;

/// Makes G for every field, from matrices that all spins and many orders share. Spins lie in [0,
/// lmax]. Degrees below a field's spin are ignored. A field's bits do not depend on the others.
///
/// A high band limit spends up to a tenth of the plan's epsilon on compressing the matrices, for
/// any input. The blocks end soon after the plan's orders.
void synthesis_pass(const PassPlan& pass, std::span<const int> spins, const AlmColumnCallback& read,
                    const TorusCallback& consume, const Execution& execution);

/// The same for the blocks that hold some orders, as `workers` threads would cut them, but on this
/// thread. It serves to check high degrees cheaply.
void synthesize_blocks(const PassPlan& pass, std::span<const int> spins,
                       std::span<const int> orders, int workers, const AlmColumnCallback& read,
                       const TorusCallback& consume);

/// The adjoint of synthesis_pass with the same plan, as a complex-linear map from a_lm to G_km
/// with k, m >= 0.
/// For an analysis, `produce` fills in the integral over the sphere of the map times exp(-i m phi)
/// times exp(-i k theta) + (-1)^(m + spin) exp(i k theta), halved for k = 0.
void adjoint_pass(const PassPlan& pass, std::span<const int> spins, const TorusCallback& produce,
                  const AlmColumnCallback& write, const Execution& execution);

/// About the bytes that a pass leaves in a KeptFactors that serves it. It leaves none where they
/// would be over 1 GiB, or where a spin is so high that it has matrices of its own.
std::size_t kept_factors_memory(const PassPlan& pass, std::span<const int> spins);

/// The scratch memory of either pass, in bytes, over all workers. Each worker that gets a block
/// also takes `callback_bytes`.
std::size_t pass_memory(const PassPlan& pass, std::span<const int> spins, int workers,
                        std::size_t callback_bytes);

}  // namespace spinlens
