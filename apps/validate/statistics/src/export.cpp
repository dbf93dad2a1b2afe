#include "distributions.hpp"
#include "storage/plain_hdf5.hpp"
#include "validate/summary.hpp"

namespace spinlens::validate {
namespace {

/// The member that marks an export, and holds the version of spinlens.
constexpr const char* kExportMark = "spinlens_validation";

void add_comparison(const Comparison& comparison, const Column& full, const std::string& parent,
                    std::vector<storage::PlainDataset>& datasets) {
  const Hypothesis& h = comparison.hypothesis;
  const std::string group = parent + identifier(h) + "/";
  const auto add = [&](const std::string& name, const auto& values, std::int64_t columns = 0) {
    if (!values.empty()) datasets.push_back({group + name, values, columns});
  };
  const std::span<const Band> bins = comparison.narrow_bins();
  std::vector<std::int64_t> edges;
  std::vector<double> band_theory;
  std::vector<double> weights(h.theory.size());
  for (const Band& band : bins) {
    edges.insert(edges.end(), {band.lmin, band.lmax});
    band_theory.push_back(band.theory);
    const double sum = comparison.relative_sum(band, [](int) { return 1.0; });
    for (int l = band.lmin; l <= band.lmax; ++l) {
      if (h.scale[l] > 0) weights[l] = h.weight(l) / h.scale[l] / sum;
    }
  }
  add("mean", comparison.mean(comparison.sum));
  add("theory", h.theory);
  add("full_theory", full);
  add("n0", h.n0);
  add("mean_estimate_power", comparison.mean(comparison.estimate_power_sum));
  add("band_edges", edges, 2);
  add("weights", weights);
  add("band_theory", band_theory);
  add("indices", comparison.indices);
  const auto add_powers = [&](const std::string& prefix, std::vector<double> Band::*residuals) {
    std::vector<std::vector<double>> columns(bins.size());
    std::vector<double> rows, covariance;
    for (std::size_t sky = 0; sky < comparison.indices.size(); ++sky) {
      for (std::size_t i = 0; i < bins.size(); ++i) {
        rows.push_back(bins[i].theory + bins[i].scale * (bins[i].*residuals)[sky]);
        columns[i].push_back(rows.back());
      }
    }
    for (const std::vector<double>& a : columns) {
      for (const std::vector<double>& b : columns) covariance.push_back(covariance_of(a, b));
    }
    add(prefix + "band_powers", rows, std::ssize(bins));
    add(prefix + "covariance", covariance, std::ssize(bins));
  };
  add_powers("", &Band::plain);
  if (h.paired) add_powers("paired_", &Band::tested);
}

}  // namespace

std::string to_hdf5(const Validation& validation, const Execution& execution) {
  std::vector<storage::PlainDataset> datasets{{kExportMark, std::string(SPINLENS_VERSION)},
                                              {"verdict", headline(validation)}};
  for (const CampaignResult& result : validation.campaigns) {
    const std::string& variant = result.campaign.variant;
    const std::string parent = variant.empty() ? "" : "variants/" + variant + "/";
    const std::vector<Column> full = full_theories(result, execution);
    for (std::size_t i = 0; i < full.size(); ++i) {
      add_comparison(result.comparisons[i], full[i], parent, datasets);
    }
  }
  return storage::plain_hdf5(datasets);
}

bool is_export(const std::filesystem::path& path) {
  return storage::has_hdf5_member(path, kExportMark);
}

}  // namespace spinlens::validate
