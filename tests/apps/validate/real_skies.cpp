#include "real_skies.hpp"

#include <spinlens/lensing/simulator.hpp>

#include "config/prepare.hpp"

namespace spinlens::validate {

RealSkies::RealSkies(const std::vector<std::string>& settings, std::int64_t count) : skies(count) {
  const Execution execution{.threads = 1};
  config::Config config = config::load({}, settings).base;
  config.campaign.count = count;
  const Settings made = config::prepare(config).settings;
  paired = plan_comparisons(config, made,
                            with_companions({Product::lensed_cl, Product::phi_estimate_cl}),
                            std::nullopt, execution);
  plan_reconstruction(config, made, paired, execution);
  lensed_alone = plan_comparisons(config, made, {Product::lensed_cl}, std::nullopt, execution);
  Simulator simulator(made);
  for (std::int64_t index = 0; index < count; ++index) {
    simulator.realize(index, {Product::lensed_cl, Product::phi_estimate_cl}, {}, skies[index],
                      execution);
  }
}

Findings RealSkies::judge(const ComparisonPlan& plan, std::int64_t first,
                          std::int64_t count) const {
  Findings findings;
  findings.start(plan);
  for (std::int64_t index = first; index < first + count; ++index) {
    for (Comparison& comparison : findings.comparisons) comparison.add(index, skies[index]);
  }
  findings.judge(findings.tests());
  return findings;
}

void RealSkies::multiply(std::int64_t index, Product product, double factor, int row) {
  Array& array = skies[index].at(product);
  for (std::int64_t i = 0; i < std::ssize(array.real); ++i) {
    if (row < 0 || i / array.shape.back() == row) array.real[i] *= factor;
  }
}

}  // namespace spinlens::validate
