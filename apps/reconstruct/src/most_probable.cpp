#include "most_probable.hpp"

#include <algorithm>

#include <spinlens/core/harmonics.hpp>

#include "inputs/configured_simulator.hpp"
#include "inputs/survey_data.hpp"

namespace spinlens::reconstruct {
namespace {

// The campaign's first sky is made again, unless it has stored its estimates.
Realization first_realization(const Simulations& simulations, const ProductSet& products,
                              const Execution& execution) {
  Realization result;
  const std::vector<std::int64_t> stored =
      campaign::read_status(simulations.campaign, storage::Depth::structure, execution, products)
          .finished;
  if (std::ranges::binary_search(stored, simulations.first)) {
    for (const Product product : products) {
      result[product].complex = simulations.alms(simulations.first, product);
    }
    return result;
  }
  inputs::ConfiguredSimulator(simulations.campaign.config, simulations.settings)
      .realize(simulations.first, products, result, execution,
               simulations.campaign.manifest.identity);
  return result;
}

}  // namespace

MostProbable most_probable(const Request& request, const Simulations& simulations,
                           ModelEstimator& estimator, const Execution& execution) {
  const Settings& settings = simulations.settings;
  const int lmax = product_lmax(Product::phi_estimate_alm, settings);
  if (request.data) {
    const Buffer<double> maps = inputs::read_survey_data(*request.data, settings, execution);
    Alm phi(lmax);
    Alm b_template = estimator.estimate_iteratively(maps, phi, execution);
    return {std::move(phi), std::move(b_template)};
  }
  const int last_b = product_lmax(Product::b_template_alm, settings);
  ProductSet products{Product::phi_estimate_alm};
  if (last_b >= 2) products.insert(Product::b_template_alm);
  const Realization sky = first_realization(simulations, products, execution);
  // The copy refuses stored values that are not finite.
  const auto first_row = [&](Product product, int last) {
    Alm alm(last);
    filter_alm(AlmView(sky.at(product).complex.data(), last), std::vector(last + 1, 1.0), alm,
               "the iterative estimate", execution);
    return alm;
  };
  return {first_row(Product::phi_estimate_alm, lmax),
          last_b >= 2 ? first_row(Product::b_template_alm, last_b) : Alm()};
}

}  // namespace spinlens::reconstruct
