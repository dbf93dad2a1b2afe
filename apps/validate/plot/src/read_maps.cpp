#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <set>
#include <stdexcept>
#include <utility>

#include "footprint.hpp"
#include "modes.hpp"
#include "plot/picture.hpp"
#include "storage/realization.hpp"

namespace spinlens::plot {
namespace {

/// Coefficients without a stored map are drawn on a HEALPix grid within these limits.
constexpr unsigned kCoarsestNside = 128;
constexpr unsigned kFinestNside = 1024;

using Keys = std::set<ProductKey>;

/// The first part stands for a product that comes in parts.
std::optional<ProductKey> best_map(const Keys& keys) {
  for (const Product product : {Product::lensed_map, Product::observed_map}) {
    const auto key = std::ranges::find(keys, product, &ProductKey::product);
    if (key != keys.end()) return *key;
  }
  for (const ProductKey& key : keys) {
    if (product_info(key.product).kind == ProductKind::map) return key;
  }
  return std::nullopt;
}

bool has_polarization(Product product) {
  const ProductInfo& info = product_info(product);
  return info.fields.size() == 3 && info.fields.front() == "T";
}

std::optional<ProductKey> default_key(const Keys& keys, bool e_and_b) {
  auto map = best_map(keys);
  if (!e_and_b || (map && has_polarization(map->product))) return map;
  return keys.contains(Product::lensed_alm) ? Product::lensed_alm : map;
}

ProductKey named_key(const storage::Location& location, const Keys& keys, std::string_view name) {
  const auto key = find_product_key(name);
  if (key && product_info(key->product).kind == ProductKind::spectrum) {
    throw std::invalid_argument(
        fmt::format("{} is not a map. spinlens validate draws spectra.", name));
  }
  if (key && keys.contains(*key)) return *key;
  std::vector<std::string> names;
  for (const ProductKey& held : keys) names.push_back(held.name());
  throw std::invalid_argument(fmt::format("{}: holds no product named '{}', only {}.",
                                          location.name(), name, fmt::join(names, ", ")));
}

/// The product that holds the T, E and B of a map.
std::optional<Product> coefficients_of(Product map) {
  if (map == Product::lensed_map) return Product::lensed_alm;
  if (map == Product::unlensed_map) return Product::unlensed_alm;
  return std::nullopt;
}

/// Fills a SkyMaps from one realization.
class MapReader {
 public:
  MapReader(const storage::Location& location, const storage::Inspection& found,
            const Execution& execution)
      : location_(location), found_(found), execution_(execution) {}

  [[nodiscard]] SkyMaps stored(const ProductKey& key) const {
    SkyMaps sky = labelled(key);
    sky.grid = storage::read_grid(location_, key);
    sky.maps = read_map(key, sky.grid);
    if (key.product == Product::lensed_map && found_.keys.contains(Product::unlensed_map)) {
      sky.subtract(read_map(Product::unlensed_map, sky.grid));
    }
    return sky;
  }

  /// Maps of stored coefficients, on the grid of the stored maps if there are any.
  [[nodiscard]] SkyMaps synthesized(Product product) const {
    SkyMaps sky = labelled(product);
    const int lmax = storage::read_layout(location_, product).lmax;
    if (const auto map = best_map(found_.keys)) {
      sky.grid = storage::read_grid(location_, *map);
    } else {
      const unsigned nside = std::bit_ceil(static_cast<unsigned>(lmax));
      sky.grid = Healpix{static_cast<int>(std::clamp(nside, kCoarsestNside, kFinestNside))};
    }
    const auto maps_of = [&](Product alm) {
      return scalar_maps(storage::read_product(location_, alm), lmax, sky.grid, execution_);
    };
    sky.maps = maps_of(product);
    if (product == Product::lensed_alm && found_.keys.contains(Product::unlensed_alm)) {
      sky.subtract(maps_of(Product::unlensed_alm));
    }
    sky.origin = fmt::format("Made from the stored coefficients, up to multipole {}.", lmax);
    return sky;
  }

  /// T, E and B from the analysis of stored maps of T, Q and U.
  [[nodiscard]] SkyMaps analysed(const ProductKey& key) const {
    const Product product = key.product;
    SkyMaps sky = labelled(key);
    sky.grid = storage::read_grid(location_, key);
    if (!covers_sphere(sky.grid)) refuse_cut_sky(key);
    const int highest = highest_multipole(sky.grid);
    if (highest < 2) {
      throw std::invalid_argument(location_.name() + ": its grid is too coarse to hold E and B.");
    }

    const config::Config config = storage::stored_config(location_);
    int reach = config.lmax;
    if (product == Product::unlensed_map) reach = config.band_limit();
    if (product == Product::lensed_map) reach = lensed_reach(sky.grid, config.band_limit());
    const int lmax = std::min(config.lmax, highest);
    const Array maps = read_map(key, sky.grid);
    // A mask or a map of hits leaves zeros on a grid that covers the sphere.
    const auto has_hits = [](const config::Config& own) {
      return !own.instrument.hits_map.empty();
    };
    const bool may_have_gaps =
        !config.grid.mask.empty() || std::ranges::any_of(config.observers(), has_hits);
    if (may_have_gaps && std::ranges::count(maps.real, 0.0) > 0) refuse_cut_sky(key);
    const Array alm = analyse_modes(maps, sky.grid, std::min(reach, highest), execution_);
    sky.maps = scalar_maps(alm, lmax, sky.grid, execution_);
    sky.fields = {"T", "E", "B"};
    sky.origin = fmt::format("Made by analysis of the stored maps, up to multipole {}.", lmax);
    // Noise has as much B as E, so no leakage can swamp it.
    if (reach > highest && product != Product::noise_map) {
      const auto exact = coefficients_of(product);
      sky.fields.back() = "B, with leakage from E";
      sky.warning = fmt::format(
          "The grid is too coarse for this sky, so B may be mostly E that has leaked. {}.",
          exact ? fmt::format("Store {} for the true B", product_info(*exact).name)
                : "Use a finer grid for the true B");
    }
    return sky;
  }

 private:
  [[nodiscard]] SkyMaps labelled(const ProductKey& key) const {
    const storage::ProductLayout layout = storage::read_layout(location_, key);
    return {.title = fmt::format("Realization {}", found_.index),
            .frame = layout.frame,
            .name = key.name(),
            .fields = layout.field_names(),
            .unit = std::string(product_info(key.product).unit)};
  }

  [[nodiscard]] Array read_map(const ProductKey& key, const Geometry& grid) const {
    Array map = storage::read_product(location_, key);
    if (std::ssize(map.real) != std::ssize(product_info(key.product).fields) * pixel_count(grid)) {
      throw storage::DamagedFile(
          fmt::format("{}: {} does not fit its grid", location_.name(), key.name()));
    }
    return map;
  }

  [[noreturn]] void refuse_cut_sky(const ProductKey& key) const {
    std::string advice = "For its E and B, run the same realization on the full sky.";
    if (const auto exact = coefficients_of(key.product)) {
      advice = fmt::format("Add {} to output.products and run the campaign again.",
                           product_info(*exact).name);
    } else if (key.product == Product::observed_map) {
      advice +=
          " For those without the beam and the noise, store lensed_alm and give --product "
          "lensed_alm.";
    }
    throw std::invalid_argument(
        fmt::format("{}: {} covers only part of the sky, where E would leak into B. {}",
                    location_.name(), key.name(), advice));
  }

  const storage::Location& location_;
  const storage::Inspection& found_;
  const Execution& execution_;
};

}  // namespace

void SkyMaps::subtract(Array unlensed) {
  difference = std::move(unlensed);
  for (std::size_t i = 0; i < maps.real.size(); ++i) {
    difference.real[i] = maps.real[i] - difference.real[i];
  }
}

std::optional<SkyMaps> read_maps(const storage::Location& location, const Choice& choice,
                                 const Execution& execution) {
  const storage::Inspection found = storage::inspect(location);
  if (found.state == storage::State::damaged) throw storage::DamagedFile(found.damage);
  const auto key = choice.product ? named_key(location, found.keys, *choice.product)
                                  : default_key(found.keys, choice.e_and_b);
  if (!key) return std::nullopt;
  if (choice.e_and_b && !has_polarization(key->product)) {
    throw std::invalid_argument(
        fmt::format("{} has no polarization, so it has no E and B.", key->name()));
  }

  const MapReader reader(location, found, execution);
  if (product_info(key->product).kind == ProductKind::alm) return reader.synthesized(key->product);
  if (!choice.e_and_b) return reader.stored(*key);
  const auto exact = coefficients_of(key->product);
  return exact && found.keys.contains(*exact) ? reader.synthesized(*exact) : reader.analysed(*key);
}

}  // namespace spinlens::plot
