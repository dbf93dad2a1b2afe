#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <stdexcept>
#include <utility>

#include "config/load.hpp"
#include "footprint.hpp"
#include "modes.hpp"
#include "plot/picture.hpp"
#include "storage/realization.hpp"

namespace spinlens::plot {
namespace {

/// Coefficients without a stored map are drawn on a HEALPix grid within these limits.
constexpr unsigned kCoarsestNside = 128;
constexpr unsigned kFinestNside = 1024;

std::optional<Product> best_map(const ProductSet& products) {
  for (const Product product : {Product::lensed_map, Product::observed_map}) {
    if (products.contains(product)) return product;
  }
  for (const Product product : products) {
    if (product_info(product).kind == ProductKind::map) return product;
  }
  return std::nullopt;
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

  [[nodiscard]] SkyMaps stored(Product product) const {
    SkyMaps sky = labelled(product);
    sky.grid = storage::read_grid(location_, product);
    sky.maps = read_map(product, sky.grid);
    if (product == Product::lensed_map && found_.products.contains(Product::unlensed_map)) {
      sky.subtract(read_map(Product::unlensed_map, sky.grid));
    }
    return sky;
  }

  /// Maps of stored coefficients, on the grid of the stored maps if there are any.
  [[nodiscard]] SkyMaps synthesized(Product product) const {
    SkyMaps sky = labelled(product);
    const int lmax = storage::read_layout(location_, product).lmax;
    if (const auto map = best_map(found_.products)) {
      sky.grid = storage::read_grid(location_, *map);
    } else {
      const unsigned nside = std::bit_ceil(static_cast<unsigned>(lmax));
      sky.grid = Healpix{static_cast<int>(std::clamp(nside, kCoarsestNside, kFinestNside))};
    }
    const auto maps_of = [&](Product alm) {
      return scalar_maps(storage::read_product(location_, alm), lmax, sky.grid, execution_);
    };
    sky.maps = maps_of(product);
    if (product == Product::lensed_alm && found_.products.contains(Product::unlensed_alm)) {
      sky.subtract(maps_of(Product::unlensed_alm));
    }
    sky.origin = fmt::format("Made from the stored coefficients, up to multipole {}.", lmax);
    return sky;
  }

  /// T, E and B from the analysis of stored maps of T, Q and U.
  [[nodiscard]] SkyMaps analysed(Product product) const {
    SkyMaps sky = labelled(product);
    sky.grid = storage::read_grid(location_, product);
    if (!covers_sphere(sky.grid)) refuse_cut_sky(product);
    const int highest = highest_multipole(sky.grid);
    if (highest < 2) {
      throw std::invalid_argument(location_.name() + ": its grid is too coarse to hold E and B.");
    }

    const config::Config config =
        config::load_text({.yaml = storage::read_config(location_), .name = location_.name()}).base;
    int reach = config.lmax;
    if (product == Product::unlensed_map) reach = config.band_limit();
    if (product == Product::lensed_map) reach = lensed_reach(sky.grid, config.band_limit());
    const int lmax = std::min(config.lmax, highest);
    const Array alm =
        analyse_modes(read_map(product, sky.grid), sky.grid, std::min(reach, highest), execution_);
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
  [[nodiscard]] SkyMaps labelled(Product product) const {
    const ProductInfo& info = product_info(product);
    return {.title = fmt::format("Realization {}", found_.index),
            .name = std::string(info.name),
            .fields = {info.fields.begin(), info.fields.end()},
            .unit = std::string(info.unit)};
  }

  [[nodiscard]] Array read_map(Product product, const Grid& grid) const {
    Array map = storage::read_product(location_, product);
    const ProductInfo& info = product_info(product);
    if (std::ssize(map.real) != std::ssize(info.fields) * pixel_count(grid)) {
      throw storage::DamagedFile(
          fmt::format("{}: {} does not fit its grid", location_.name(), info.name));
    }
    return map;
  }

  [[noreturn]] void refuse_cut_sky(Product product) const {
    const auto exact = coefficients_of(product);
    throw std::invalid_argument(fmt::format(
        "{}: {} covers only part of the sky, where E would leak into B. {}", location_.name(),
        product_info(product).name,
        exact ? fmt::format("Add {} to output.products and run the campaign again.",
                            product_info(*exact).name)
              : "For E and B without the beam and the noise, store lensed_alm and give --product "
                "lensed_alm. For E and B with them, run the same realization on the full sky."));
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
  std::optional<Product> product = choice.product;
  if (!product && choice.e_and_b && found.products.contains(Product::lensed_alm)) {
    product = Product::lensed_alm;
  }
  if (!product) product = best_map(found.products);
  if (!product) return std::nullopt;

  const ProductInfo& info = product_info(*product);
  if (info.kind == ProductKind::spectrum) {
    throw std::invalid_argument(
        fmt::format("{} is not a map. spinlens validate draws spectra.", info.name));
  }
  if (choice.e_and_b && (info.fields.empty() || info.fields.front() != "T")) {
    throw std::invalid_argument(
        fmt::format("{} has no polarization, so it has no E and B.", info.name));
  }
  const MapReader reader(location, found, execution);
  if (info.kind == ProductKind::alm) return reader.synthesized(*product);
  if (!choice.e_and_b) return reader.stored(*product);
  const auto exact = coefficients_of(*product);
  return exact && found.products.contains(*exact) ? reader.synthesized(*exact)
                                                  : reader.analysed(*product);
}

}  // namespace spinlens::plot
