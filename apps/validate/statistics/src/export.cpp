
#include "band_statistics.hpp"
#include "storage/plain_hdf5.hpp"
#include "validate/summary.hpp"

namespace spinlens::validate {
namespace {

/// The member that marks an export, and holds the version of spinlens.
constexpr const char* kExportMark = "spinlens_validation";

void add_comparison(const Comparison& comparison, const FullTheory& full, const std::string& parent,
                    std::vector<storage::PlainDataset>& datasets) {
  const Hypothesis& h = comparison.hypothesis;
  const std::string group = parent + identifier(h) + "/";
  const auto add = [&](const char* name, const auto& values, int columns = 0) {
    if (!values.empty()) datasets.push_back({group + name, values, columns});
  };
  const int bins = comparison.narrow_bins();
  std::vector<std::int64_t> edges;
  std::vector<double> band_theory;
  std::vector<double> weights(h.theory.size());
  for (int i = 0; i < bins; ++i) {
    const Band& band = comparison.bands[i];
    edges.insert(edges.end(), {band.lmin, band.lmax});
    band_theory.push_back(band.theory);
    double sum = 0;
    for (int l = band.lmin; l <= band.lmax; ++l) {
      if (h.scale[l] > 0) sum += weights[l] = h.weight(l) / h.scale[l];
    }
    for (int l = band.lmin; l <= band.lmax; ++l) weights[l] /= sum;
  }
  add("mean", comparison.mean);
  add("theory", h.theory);
  add("full_theory", full.of(h));
  add("n0", h.n0);
  add("mean_estimate_power", comparison.mean_estimate_power);
  add("band_edges", edges, 2);
  add("weights", weights);
  add("band_theory", band_theory);
  const BandPowers& powers = comparison.band_powers;
  add("indices", powers.indices);
  add("band_powers", powers.plain, bins);
  add("covariance", Moments(powers.plain, bins).covariance, bins);
  if (!h.paired) return;
  add("paired_band_powers", powers.tested, bins);
  add("paired_covariance", Moments(powers.tested, bins).covariance, bins);
}

}  // namespace

std::string to_hdf5(const Validation& validation, const Execution& execution) {
  std::vector<storage::PlainDataset> datasets{{kExportMark, std::string(SPINLENS_VERSION)},
                                              {"verdict", headline(validation)}};
  for (const CampaignResult& result : validation.campaigns) {
    const std::string& variant = result.campaign.variant;
    const FullTheory full(result, execution);
    for (const Comparison& comparison : result.comparisons) {
      add_comparison(comparison, full, variant.empty() ? "" : "variants/" + variant + "/",
                     datasets);
    }
  }
  return storage::plain_hdf5(datasets);
}

bool is_export(const std::filesystem::path& path) {
  return storage::has_hdf5_member(path, kExportMark);
}

}  // namespace spinlens::validate
