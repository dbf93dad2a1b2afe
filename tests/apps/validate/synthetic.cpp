#include "synthetic.hpp"

#include <algorithm>
#include <cmath>

#include "config/prepare.hpp"

namespace spinlens::validate {

ComparisonPlan plan_for(const std::vector<std::string>& settings,
                        const std::optional<TheoryFile>& file) {
  const config::Config config = config::load({}, settings).base;
  return plan_comparisons(config, config::prepare(config).settings,
                          with_companions({Product::lensed_cl}), file, {.threads = 1});
}

Realization zero_spectra(int lmax) {
  Realization spectra;
  for (const Product product : with_companions({Product::lensed_cl})) {
    Array& array = spectra[product];
    array.shape = product_shape(product, {.lmax = lmax});
    array.real.reset(product_info(product).fields.size() * (lmax + 1));
    std::fill(array.real.begin(), array.real.end(), 0.0);
  }
  return spectra;
}

SyntheticCampaign::SyntheticCampaign(int lmax, double bias, std::uint64_t seed)
    : lmax_(lmax),
      bias_(bias),
      plan_(plan_for({"lmax=" + std::to_string(lmax), "lmax_buffer=200"})),
      random_(seed),
      spectra_(zero_spectra(lmax)) {}

const Hypothesis& SyntheticCampaign::hypothesis(Spectrum spectrum) const {
  return *std::find_if(plan_.hypotheses.begin(), plan_.hypotheses.end(), [&](const Hypothesis& h) {
    return h.spectrum == spectrum && (h.lensed || spectrum == Spectrum::pp);
  });
}

double SyntheticCampaign::power(double modes) {
  return std::gamma_distribution<double>(modes / 2, 2 / modes)(random_);
}

void SyntheticCampaign::draw() {
  using enum Spectrum;
  // At lmax 512 this gives BB a scatter of 0.5%, where real skies have 0.44%.
  const double amplitude = power(0.4 * lmax_ * lmax_);
  for (int l = 2; l <= lmax_; ++l) {
    const auto at = [&](Product product, Spectrum spectrum) -> double& {
      return spectra_[product].real[static_cast<int>(spectrum) * (lmax_ + 1) + l];
    };
    const double modes = 2 * l + 1;
    const double t = std::sqrt(hypothesis(tt).unlensed[l]);
    const double e_with_t = hypothesis(te).unlensed[l] / t;
    const double e_alone = std::sqrt(hypothesis(ee).unlensed[l] - e_with_t * e_with_t);
    const double along_t = std::sqrt(power(modes));
    const double e_along_t = e_with_t * along_t + e_alone * normal_(random_) / std::sqrt(modes);
    at(Product::unlensed_cl, tt) = t * t * along_t * along_t;
    at(Product::unlensed_cl, te) = t * along_t * e_along_t;
    at(Product::unlensed_cl, ee) =
        e_along_t * e_along_t + e_alone * e_alone * power(modes - 1) * (modes - 1) / modes;
    spectra_[Product::phi_cl].real[l] = hypothesis(pp).theory[l] * power(modes);

    for (const Spectrum spectrum : {tt, ee, bb, te, eb, tb}) {
      const Hypothesis& h = hypothesis(spectrum);
      const double noise = along_t * normal_(random_) * h.scale[l] / std::sqrt(modes);
      double change = amplitude * (h.theory[l] - h.unlensed[l]);
      if (spectrum == bb) {
        change *= power(modes);
      } else {
        change += spectrum == eb || spectrum == tb ? noise : 0.05 * noise;
      }
      at(Product::lensed_cl, spectrum) =
          at(Product::unlensed_cl, spectrum) + change + bias_ * h.scale[l];
    }
  }
}

Judgement SyntheticCampaign::trial(int realizations) {
  Findings findings;
  findings.start(plan_);
  for (int index = 0; index < realizations; ++index) {
    draw();
    for (Comparison& comparison : findings.comparisons) comparison.add(index, spectra_);
  }
  findings.judge(findings.tests());
  return findings.judgement;
}

}  // namespace spinlens::validate
