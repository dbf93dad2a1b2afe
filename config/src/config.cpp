#include "config/config.hpp"

#include <fmt/format.h>

namespace spinlens::config {

Grid Config::make_grid() const {
  if (grid.type == GridType::healpix) return Healpix{grid.nside, grid.ordering};
  if (grid.type == GridType::equiangular) return Equiangular{grid.ntheta, grid.nphi};
  return Car{grid.resolution_arcmin, grid.variant, grid.declination};
}

Seeds Config::seeds() const {
  return {campaign.seed, campaign.phi_seed, campaign.noise_seed, campaign.share_cmb,
          campaign.share_phi};
}

const Array* Config::array(const std::filesystem::path& path) const {
  const auto found = arrays.find(path.native());
  return found == arrays.end() ? nullptr : found->second.get();
}

std::string Config::where(std::string_view key) const {
  const auto origin = origins.find(key);
  const std::string place = origin == origins.end() ? "" : origin->second + ": ";
  if (variant.empty()) return fmt::format("{}{}", place, key);
  return fmt::format("{}{} (variant '{}')", place, key, variant);
}

}  // namespace spinlens::config
