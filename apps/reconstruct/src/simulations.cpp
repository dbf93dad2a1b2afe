#include "simulations.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <spinlens/lensing/model_estimator.hpp>

#include "config/identity.hpp"
#include "config/prepare.hpp"

namespace spinlens::reconstruct {
namespace {

// Why the campaign's skies are no fair pairs. Empty if they are.
std::string obstacle_in(const config::Config& config) {
  if (config.campaign.share_phi != 2 || config.campaign.share_cmb != 1) {
    return "N1 needs pairs of skies that share phi and nothing else. Run the campaign with "
           "campaign.share_phi: 2 and campaign.share_cmb: 1";
  }
  if (config.phi_is_given() || config.input.cmb_alm || config.varies_tables()) {
    return "the simulations must all be drawn from one set of spectra, with no given CMB or phi";
  }
  if (config.spectra.lensing_amplitude == 0 || config.lensing.method == Method::none ||
      config.lensing.method == Method::gradient) {
    return "the simulations must be lensed, and to all orders";
  }
  for (const auto& [name, keys] : config.foregrounds) {
    if (keys.source_key() == "spectra" || config.filtering.data == EstimatorData::lensed_alm)
      continue;
    return fmt::format(
        "the foreground {} is not drawn from spectra, so it may be alike in several simulations",
        name);
  }
  return "";
}

}  // namespace

Teb<AlmView> FilteredSky::fields() const {
  const std::span<const Complex> all = values;
  const std::size_t size = all.size() / 3;
  return {AlmView(all.first(size)), AlmView(all.subspan(size, size)), AlmView(all.last(size))};
}

Simulations::Simulations(const std::filesystem::path& directory, const Execution& execution) {
  const auto refuse = [&](const std::string& cause) {
    throw config::Error(directory.string(), cause);
  };
  std::vector<campaign::Campaign> found = campaign::find_campaigns(directory);
  if (!found.front().variant.empty()) {
    refuse(fmt::format("holds variants. Name the folder of one, such as {}",
                       found.front().directory.string()));
  }
  campaign = std::move(found.front());
  if (const std::string cause = obstacle_in(campaign.config); !cause.empty()) refuse(cause);

  const std::vector<std::int64_t> finished =
      campaign::read_status(campaign, storage::Depth::structure, execution,
                            ProductSet{Product::filtered_alm, Product::phi_alm})
          .finished;
  if (finished.empty()) {
    refuse(
        "no realization has both filtered_alm and phi_alm. Add them to output.products, and run "
        "the campaign again");
  }
  first = finished.front();
  for (const std::int64_t index : finished) {
    if (index % 2 == 0 && std::ranges::binary_search(finished, index + 1)) pairs.push_back(index);
  }

  config::Prepared prepared = config::prepare(campaign.config);
  config::require_same_tables(campaign.config, prepared.tables, campaign.manifest.identity);
  settings = std::move(prepared.settings);
  check_reconstruction(settings);
}

Buffer<Complex> Simulations::alms(std::int64_t index, Product product) const {
  const storage::Location location = campaign.location(index);
  Array array = storage::read_product(location, product);
  if (array.shape != product_shape(product, settings)) {
    throw storage::DamagedFile(
        fmt::format("{}: {} has the wrong shape", location.name(), product_info(product).name));
  }
  return std::move(array.complex);
}

}  // namespace spinlens::reconstruct
