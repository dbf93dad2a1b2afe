#include "lensing/remap/lenser_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "lensing/remap/lenser.hpp"

namespace spinlens {

void check_options(const LensOptions& options) {
  const bool in_range = options.epsilon >= kMinEpsilon && options.epsilon <= kMaxEpsilon;
  if (!in_range) {
    throw std::invalid_argument(fmt::format("epsilon is {}, but must lie in [{:.0e}, {:.0e}]",
                                            options.epsilon, kMinEpsilon, kMaxEpsilon));
  }
}

LenserPlan::LenserPlan(int band_limit, const Grid& grid, const LensOptions& options,
                       const ProductSet& products, bool polarized)
    : lmax(std::max(band_limit, 3)), analysis_epsilon(0.1 * options.epsilon) {
  // The stencil gets most of epsilon. Points may all lie at a pole, where one harmonic is sqrt(2 L)
  // times its rms, and so is its error.
  double epsilon = 0.7 * options.epsilon;
  if (std::holds_alternative<Points>(grid)) epsilon /= std::sqrt(lmax);
  // An error in d reaches the lensed field multiplied by up to L d_rms / sqrt(2). This leaves it a
  // third of epsilon at a d_rms of ten degrees.
  const double deflection_epsilon = epsilon * std::min(4.0 / lmax, 0.1);

  const auto wants = [&](Product product) { return products.contains(product); };
  const bool lensed = wants(Product::lensed_map) || wants(Product::lensed_alm);
  const bool deflects = options.method != Method::none;
  if (lensed || wants(Product::unlensed_map)) {
    cmb = {polarized ? std::vector{0, 2} : std::vector{0}, epsilon};
  }
  if (wants(Product::deflection_map) ||
      (deflects && (lensed || wants(Product::lensed_gradient_map)))) {
    deflection = {{1}, deflection_epsilon};
  }
  if (wants(Product::kappa_map)) kappa = {{0}, epsilon};
  if (wants(Product::gradient_map) || wants(Product::lensed_gradient_map) ||
      (lensed && options.method == Method::gradient)) {
    gradients = {polarized ? std::vector{1, 3, 1} : std::vector{1}, epsilon};
  }
}

std::size_t lenser_memory(int band_limit, int lmax, const Grid& grid, const LensOptions& options,
                          const ProductSet& products, int workers) {
  const LenserPlan plan(band_limit, grid, options, products, true);
  const std::size_t side = plan.lmax + 1;
  std::size_t shared = 0;
  std::size_t per_worker = 0;
  std::size_t components = 0;
  std::vector<int> pass_spins;
  for (const FieldsSpec* spec : {&plan.cmb, &plan.deflection, &plan.kappa, &plan.gradients}) {
    if (spec->spins.empty()) continue;
    const std::size_t count = component_spins(spec->spins).size();
    const FieldsMemory memory =
        options.method == Method::direct
            ? FieldsMemory{count * side * side * sizeof(Complex), 0}
            : oversampled_fields_memory(plan.lmax, spec->spins, spec->epsilon);
    shared += memory.shared;
    per_worker = std::max(per_worker, memory.window + memory.window / 2);
    components += count;
    pass_spins.insert(pass_spins.end(), spec->spins.begin(), spec->spins.end());
  }
  if (products.contains(Product::lensed_alm)) {
    // T, Q and U on each Gauss ring, whose orders thin out towards the poles.
    const std::size_t rings = quadrature_degree(band_limit, lmax) / 2 + 1;
    shared += 3 * rings * (lmax + 1) * sizeof(Complex) * 7 / 10;
  }
  if (std::holds_alternative<Points>(grid)) {
    shared += (components + 5) * pixel_count(grid) * sizeof(double);
  }
  return shared + std::max(workers * per_worker, pass_memory(plan.lmax, pass_spins, workers));
}

}  // namespace spinlens
