#include <fmt/format.h>

#include "reconstruct/measurement.hpp"
#include "storage/plain_hdf5.hpp"

namespace spinlens::reconstruct {
namespace {

constexpr const char* kMeasurementMark = "spinlens_reconstruction";

}  // namespace

std::string headline(const Measurement& measurement) {
  const auto& [phi, curl] = measurement.powers;
  return fmt::format(
      "The amplitude of lensing is {:.3f} +- {:.3f}. That of the curl, which should be zero, is "
      "{:.3f} +- {:.3f}.",
      phi.amplitude, phi.amplitude_error, curl.amplitude, curl.amplitude_error);
}

std::string to_text(const Measurement& measurement) {
  const auto& [phi, curl] = measurement.powers;
  std::string text = fmt::format(
      "{}, with {} pairs of simulations. Powers are C_L of "
      "kappa.\n\n{:>11}{:>12}{:>11}{:>11}{:>11}{:>11}{:>12}{:>11}\n",
      measurement.data_name, measurement.pairs, "L", "power", "error", "theory", "N0", "N1", "curl",
      "error");
  for (std::size_t b = 0; b < phi.values.size(); ++b) {
    text += fmt::format("{:>11}{:>12.2e}{:>11.2e}{:>11.2e}{:>11.2e}{:>11.2e}{:>12.2e}{:>11.2e}\n",
                        fmt::format("{}-{}", measurement.edges[b], measurement.edges[b + 1] - 1),
                        phi.values[b], phi.error(b), measurement.theory[b], phi.n0[b], phi.n1[b],
                        curl.values[b], curl.error(b));
  }
  if (measurement.iterative && measurement.iterative->b_template.empty()) {
    text += "\nThere is no b_template_alm, because the campaign's reconstruction.lmin_b is 2.\n";
  }
  return text + '\n' + headline(measurement) + '\n';
}

std::string to_hdf5(const Measurement& measurement) {
  const auto& [phi, curl] = measurement.powers;
  const std::vector<int>& edges = measurement.edges;
  std::vector<storage::PlainDataset> all{
      {kMeasurementMark, std::string(SPINLENS_VERSION)},
      {"band_edges", std::vector<std::int64_t>(edges.begin(), edges.end())},
      {"band_centres", measurement.centres},
      {"band_powers", phi.values},
      {"theory", measurement.theory},
      {"n0", phi.n0},
      {"n1", phi.n1},
      {"covariance", phi.covariance, std::ssize(phi.values)},
      {"curl_band_powers", curl.values},
      {"curl_covariance", curl.covariance, std::ssize(curl.values)},
      {"normalization", measurement.normalization},
      {"amplitude", phi.amplitude},
      {"amplitude_error", phi.amplitude_error},
      {"phi_alm", AlmView(measurement.phi).values()}};
  if (const auto& found = measurement.iterative) {
    all.push_back({"iterative_phi_alm", found->phi.values()});
    if (!found->b_template.empty()) all.push_back({"b_template_alm", found->b_template.values()});
  }
  return storage::plain_hdf5(all);
}

bool is_measurement(const std::filesystem::path& path) {
  return storage::has_hdf5_member(path, kMeasurementMark);
}

}  // namespace spinlens::reconstruct
