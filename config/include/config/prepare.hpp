#pragma once

#include <optional>
#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "config/identity.hpp"
#include "config/load.hpp"
#include "formats/diagnostics.hpp"

namespace spinlens::config {

/// A campaign's settings, and what to tell the user.
struct Prepared {
  /// model.unlensed is all that the source holds, unclipped, which may reach far past L.
  Settings settings;
  Diagnostics diagnostics;
  /// The content of each file that went into the settings, from just before it was read.
  Identity tables;
  /// The most bytes that a gzipped map took while it was read.
  std::size_t reading_memory = 0;
};

/// Reads the tables, the masks and the maps of depth, and checks them against the config.
/// Given fields and foregrounds are not opened. Tables with {index} are those of campaign.first,
/// and are left out of Prepared::tables. Throws Error.
Prepared prepare(const Config& config);

/// The part of prepare() that gives one realization's model and foregrounds, with all their tables.
Prepared prepare_tables(const Config& config, std::int64_t index);

/// And the part that gives the grid, with its frame and its mask.
Prepared prepare_grid(const Config& config);

/// Throws Error if the products need a drawn phi, and that realization's model has no power of it.
void require_lens_spectrum(const Config& config, const SkyModel& model, const ProductSet& products,
                           std::int64_t index);

/// The part of prepare() that depends on the products, for a caller who asks for other ones than
/// output.products. Returns the warnings, and throws Error if one of them cannot be made.
std::vector<std::string> check_products(const Config& config, const Settings& settings,
                                        const ProductSet& products);

/// The warning of prepare() that output.products makes no use of the foregrounds or of the
/// instrument, if it gives one.
std::optional<std::string> unused_instrument_warning(const Config& config);

/// Warnings that concern several variants, such as different instruments with one noise seed.
std::vector<std::string> variant_warnings(const ConfigSet& configs);

/// The window that a key such as input.kappa_window names, from l = 0 to `lmax` and for a map of
/// this nside. It is all ones for an empty path. Throws Error if the table ends early, or cannot be
/// divided by.
std::vector<double> read_map_window(const Config& config, std::string_view key,
                                    const std::filesystem::path& path, int nside, int lmax,
                                    Diagnostics& diagnostics);

}  // namespace spinlens::config
