// Which of a campaign's stored products a verdict does not cover.

#include <algorithm>

#include "validate/summary.hpp"

namespace spinlens::validate {
namespace {

/// The products that a comparison reads. Coefficients serve only where their spectra are missing.
ProductSet products_read(const Hypothesis& h, const ProductSet& stored) {
  using enum Product;
  const auto either = [&](Product cl, Product alm) { return stored.contains(cl) ? cl : alm; };
  if (h.observed) return {observed_map};
  if (h.spectrum == Spectrum::tracer)
    return {tracer_alm, h.tracers.earlier == 0 ? h.tracers.phi : tracer_alm};
  if (h.spectrum == Spectrum::curl) return {either(curl_cl, curl_alm)};
  if (h.spectrum == Spectrum::born_phi) return {born_phi_alm};
  if (h.spectrum == Spectrum::pp) return {either(phi_cl, phi_alm)};
  if (h.spectrum == Spectrum::phi_estimate) return {phi_estimate_cl, phi_cl};
  if (h.spectrum > Spectrum::pp) return {phi_estimate_cl};
  return {h.lensed ? either(lensed_cl, lensed_alm) : either(unlensed_cl, unlensed_alm)};
}

}  // namespace

std::vector<std::string> untested_products(const CampaignResult& result) {
  ProductSet untested;
  for (const auto& [product, indices] : result.campaign.manifest.asked) {
    if (!indices.empty()) untested.insert(product);
  }
  const ProductSet stored = with_companions(untested);
  bool has_signal = false, has_noise = false;
  for (const Comparison& comparison : result.comparisons) {
    const Hypothesis& h = comparison.hypothesis;
    for (const Product product : products_read(h, stored)) untested.erase(product);
    if (h.observed) (h.is_noise() ? has_noise : has_signal) = true;
  }
  std::vector<std::string> names;
  if (has_noise && !has_signal) names.emplace_back("the signal of observed_map");
  for (const Product product : untested) names.push_back(product_info(product).name);
  return names;
}

}  // namespace spinlens::validate
