#include <fmt/format.h>

#include <array>
#include <stdexcept>
#include <utility>

#include <spinlens/core/harmonics.hpp>

#include "config/identity.hpp"
#include "config/prepare.hpp"
#include "observed/survey.hpp"
#include "sources.hpp"

namespace spinlens::validate {
namespace {

/// A product of spectra, and the coefficients that serve in its place.
constexpr std::array<std::pair<Product, Product>, 4> kSpectraOrigins{
    {{Product::lensed_cl, Product::lensed_alm},
     {Product::unlensed_cl, Product::unlensed_alm},
     {Product::phi_cl, Product::phi_alm},
     {Product::curl_cl, Product::curl_alm}}};

Array read_checked(const storage::Location& location, Product product,
                   const config::Config& config) {
  Array array = storage::read_product(location, product);
  const Settings shapes{.lmax = config.lmax,
                        .lmax_buffer = config.lmax_buffer,
                        .reconstruction = config.reconstruction};
  if (array.shape != product_shape(product, shapes)) {
    throw storage::DamagedFile(
        fmt::format("{}: {} has the wrong shape", location.name(), product_info(product).name));
  }
  return array;
}

AlmView field_of_stored(const Array& alm, std::size_t field) {
  const auto size = static_cast<std::size_t>(alm.shape.back());
  return AlmView(std::span<const Complex>(alm.complex).subspan(field * size, size));
}

/// `phi` is empty where it is not stored.
void add_tracer_spectra(const Array& tracers, const Array& phi, int lmax, Realization& spectra,
                        const Execution& execution) {
  const auto count = static_cast<int>(tracers.shape.front());
  for (int later = count; later >= 1; --later) {
    for (int earlier = later; earlier >= (phi.complex.empty() ? 1 : 0); --earlier) {
      const TracerPair pair{earlier, later};
      // The last row of each array comes first.
      Array& cl = spectra[pair.product()];
      if (cl.shape.empty()) {
        cl.shape = {pair.row() + 1, lmax + 1};
        cl.real.reset(cl.shape[0] * cl.shape[1]);
      }
      cross_spectrum(earlier == 0 ? field_of_stored(phi, 0) : field_of_stored(tracers, earlier - 1),
                     field_of_stored(tracers, later - 1),
                     View2<double>(cl.real, cl.shape[0])[pair.row()], execution);
    }
  }
}

Array spectra_of_stored(const Array& alm, Product product, int lmax, const Execution& execution) {
  const auto field = [&](std::size_t i) { return field_of_stored(alm, i); };
  Array cl = blank_spectra(product, lmax);
  if (product_info(product).fields.size() == 1) {
    cross_spectrum(field(0), field(0), cl.real, execution);
  } else {
    teb_spectra({field(0), field(1), field(2)}, {cl.real, cl.shape.front()}, execution);
  }
  return cl;
}

std::size_t times_asked(const campaign::Campaign& campaign, Product product) {
  const auto asked = campaign.manifest.asked.find(product);
  return asked == campaign.manifest.asked.end() ? 0 : asked->second.indices().size();
}

/// What was asked of any realization, with its companions. It has the unlensed sky only if that was
/// asked of as many as the source.
ProductSet asked_products(const campaign::Campaign& campaign, Product source) {
  ProductSet asked{source};
  for (const auto& [product, indices] : campaign.manifest.asked) {
    if (!indices.empty()) asked.insert(product);
  }
  for (const Product product : {Product::lensed_cl, Product::unlensed_cl, Product::unlensed_alm}) {
    if (times_asked(campaign, product) < times_asked(campaign, source)) asked.erase(product);
  }
  return with_companions(asked);
}

/// The products of the kind spectrum that the stored ones give, the power of born_phi_alm under
/// that name, and the tracers' spectra, where TracerPair says. Throws storage::DamagedFile.
Realization read_spectra(const storage::Location& location, const ProductSet& stored,
                         const config::Config& config, const Execution& execution) {
  Realization spectra;
  for (const auto& [cl, alm] : kSpectraOrigins) {
    if (stored.contains(cl)) {
      spectra[cl] = read_checked(location, cl, config);
    } else if (stored.contains(alm)) {
      spectra[cl] =
          spectra_of_stored(read_checked(location, alm, config), cl, config.lmax, execution);
    }
  }
  if (stored.contains(Product::phi_estimate_cl)) {
    spectra[Product::phi_estimate_cl] = read_checked(location, Product::phi_estimate_cl, config);
  }
  if (stored.contains(Product::born_phi_alm)) {
    spectra[Product::born_phi_alm] =
        spectra_of_stored(read_checked(location, Product::born_phi_alm, config), Product::phi_cl,
                          config.lmax, execution);
  }
  if (stored.contains(Product::tracer_alm)) {
    const Product phi = phi_of_tracers(config.traces_planes());
    add_tracer_spectra(storage::read_product(location, Product::tracer_alm),
                       stored.contains(phi) ? read_checked(location, phi, config) : Array(),
                       config.lmax, spectra, execution);
  }
  return spectra;
}

/// Compares the tables that `theory` names with those that the run read. Where they are the same,
/// the campaign's config takes the new path, and each of the others gets a note.
void match_tables(campaign::Campaign& campaign, const config::Config& theory,
                  std::vector<std::string>& notes) {
  const auto match = [&](const std::string& key, config::SpectraSource& recorded,
                         const config::SpectraSource& now) {
    const auto content = campaign.manifest.identity.find(key);
    if (!now.is_file() || content == campaign.manifest.identity.end()) return;
    const bool is_same_path = now.name == recorded.name;
    if (is_same_path && !std::filesystem::exists(now.name)) {
      throw std::invalid_argument(fmt::format(
          "{0} was made from {1} ({2}), which is no longer there, and the theory needs it. Say "
          "where it is now: spinlens validate {0} --set {2}=FILE",
          campaign.directory.string(), now.name, key));
    }
    if (config::entry_of(theory, key, now.name) == content->second) {
      recorded = now;
    } else {
      notes.push_back(fmt::format(
          "{} ({}) {}, and the theory comes from what it holds now.", now.name, key,
          is_same_path ? "has changed since the run" : "is not the table that the run read"));
    }
  };
  match("spectra.unlensed", campaign.config.spectra.unlensed, theory.spectra.unlensed);
  match("spectra.tensor", campaign.config.spectra.tensor, theory.spectra.tensor);
  if (!has_curl_table(theory)) return;
  config::SpectraSource curl{campaign.config.spectra.curl.string()};
  match("spectra.curl", curl, {theory.spectra.curl.string()});
  campaign.config.spectra.curl = curl.name;
}

/// The stored estimates were made with the recorded config, whatever --set says.
void plan_stored_estimates(const config::Config& recorded, ComparisonPlan& plan,
                           const Execution& execution) {
  try {
    plan_reconstruction(recorded, config::prepare(recorded).settings, plan, execution);
  } catch (const config::Error& error) {
    plan.omit({Spectrum::phi_estimate},
              fmt::format("its N0 needs the run's tables ({})", error.what()));
  }
}

}  // namespace

Product source_product(const campaign::Campaign& campaign) {
  const std::size_t spectra = times_asked(campaign, Product::lensed_cl);
  if (times_asked(campaign, Product::lensed_alm) > spectra) return Product::lensed_alm;
  for (const Product product :
       {Product::lensed_cl, Product::phi_estimate_cl, Product::observed_map}) {
    if (times_asked(campaign, product) > 0) return product;
  }
  return Product::lensed_cl;
}

void measure_campaign(CampaignResult& result, const Request& request,
                      const std::optional<TheoryFile>& file, const Execution& execution) {
  campaign::Campaign& campaign = result.campaign;
  config::Config& theory = result.theory_config = campaign.config_with(request.overrides);
  if (theory.lmax != campaign.config.lmax) {
    throw config::Error(theory.where("lmax"),
                        fmt::format("the stored spectra reach l = {}, and --set cannot change "
                                    "that. It can change lmax_buffer and the spectra keys.",
                                    campaign.config.lmax));
  }
  theory.reconstruction = campaign.config.reconstruction;
  match_tables(campaign, theory, result.notes);
  const Settings settings = theory_settings(theory);
  const bool has_observed = times_asked(campaign, Product::observed_map) > 0;
  note_idle_overrides(request, result.notes, has_observed ? &theory : nullptr);
  const Method method = campaign.config.lensing.method;
  if (method == Method::none || method == Method::gradient) {
    result.notes.push_back(fmt::format(
        "The campaign was made with lensing.method: {}, but the theory is that of exact lensing.",
        method == Method::none ? "none" : "gradient"));
  }
  // A given field may end below the band limit, and then loses more than the buffer does.
  if (!theory.input.cmb_alm && !theory.phi_is_given() && !theory.varies_cosmology()) {
    result.buffer_cost = buffer_cost(settings, execution);
  }

  const Product source = source_product(campaign);
  const ProductSet asked = asked_products(campaign, source);
  ProductSet measured = asked;
  for (const auto& [cl, alm] : kSpectraOrigins) {
    if (asked.contains(alm)) measured.insert(cl);
  }
  ComparisonPlan plan = plan_comparisons(theory, settings, measured, file, execution);
  if (asked.contains(Product::phi_estimate_cl) && !theory.varies_cosmology()) {
    plan_stored_estimates(campaign.config, plan, execution);
  }
  plan_survey(campaign, theory, plan);
  const auto survey = has_observed ? plan_observed(result, file, plan, execution) : nullptr;
  result.start(std::move(plan));

  for (const std::int64_t index : std::exchange(result.status.finished, {})) {
    const storage::Location location = campaign.location(index);
    try {
      ProductSet stored = with_companions({source});
      if (asked != stored) stored.merge(storage::inspect(location).products);
      Realization spectra = read_spectra(location, stored, campaign.config, execution);
      if (survey && stored.contains(Product::observed_map)) {
        spectra[Product::observed_map] = survey->measure(location, index, execution);
      }
      result.add(index, std::move(spectra));
    } catch (const storage::DamagedFile& damage) {
      result.status.damaged.emplace(index, damage.what());
    }
  }
}

}  // namespace spinlens::validate
