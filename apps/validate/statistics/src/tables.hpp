#pragma once

#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "campaign/status.hpp"
#include "config/config.hpp"

/// The tables of spectra behind a campaign's theory, which may have moved or changed since the run.
namespace spinlens::validate {

enum class Tracers { skip, read };

/// Compares the tables that `theory` names with those that the run read. Where they are the same,
/// the campaign's config takes the new path, and each of the others gets a note.
/// Throws std::invalid_argument, with a remedy, for a table that has gone.
std::vector<std::string> match_tables(campaign::Campaign& campaign, const config::Config& theory);

/// Reads those tables, and no file that the theory does not depend on.
Settings theory_settings(const config::Config& theory, Tracers tracers = Tracers::skip);

}  // namespace spinlens::validate
