#pragma once

#include <spinlens/lensing/settings.hpp>

#include "inputs/sky_file.hpp"
#include "validate/validation.hpp"

/// Where a validation gets its spectra from: a campaign, another program's files, and the tables
/// behind the theory. Each call throws std::invalid_argument for a bad request or a bad file.
namespace spinlens::validate {

/// The product that a realization needs to count.
Product source_product(const campaign::Campaign& campaign);

/// Plans a campaign's comparisons, and adds its finished realizations to them. Those that prove
/// damaged move to that list.
void measure_campaign(CampaignResult& result, const Request& request,
                      const std::optional<TheoryFile>& file, const Execution& execution);

/// The same for another program's skies, whose files must all exist.
void measure_maps(const MapsRequest& maps, CampaignResult& result, const Request& request,
                  const std::optional<TheoryFile>& file, const Execution& execution);

/// A note for each override that the theory does not depend on. `observed` is the config of a
/// campaign whose observed_map is tested.
void note_idle_overrides(const Request& request, std::vector<std::string>& notes,
                         const config::Config* observed = nullptr);

inline Product phi_of_tracers(bool traces_planes) {
  return traces_planes ? Product::born_phi_alm : Product::phi_alm;
}

/// Room for a product of the kind spectrum, all zero.
Array blank_spectra(Product product, int lmax);

/// Without the tables that no theory depends on. The built-in spectra stand in for any with
/// {index}.
config::Config without_unused_inputs(config::Config theory);

enum class Tracers { skip, read };

/// Reads the tables of spectra, and no file that the theory does not depend on.
Settings theory_settings(const config::Config& theory, Tracers tracers = Tracers::skip);

/// The share by which analysing a lensed map on this grid changes TT, EE and BB, for each l up to
/// `lmax`. It is measured in narrow bins, on one Gaussian sky with the settings' lensed spectra.
std::vector<Column> grid_aliasing(const Settings& settings, const inputs::SkyLayout& layout,
                                  int lmax, const Execution& execution);

}  // namespace spinlens::validate
