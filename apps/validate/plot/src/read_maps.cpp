#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <set>
#include <stdexcept>
#include <utility>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/transform.hpp>

#include "footprint.hpp"
#include "plot/picture.hpp"
#include "storage/realization.hpp"

namespace spinlens::plot {
namespace {

/// Coefficients without a stored map are drawn on a HEALPix grid within these limits.
constexpr unsigned kCoarsestNside = 128;
constexpr unsigned kFinestNside = 1024;
/// The analysis of a HEALPix map leaves less than this share of the power of E in B.
constexpr double kLeakedPower = 1e-10;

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

Array read_map(const storage::Location& location, const ProductKey& key, const Geometry& grid) {
  Array map = storage::read_product(location, key);
  if (std::ssize(map.real) != std::ssize(product_info(key.product).fields) * pixel_count(grid)) {
    throw storage::DamagedFile(
        fmt::format("{}: {} does not fit its grid", location.name(), key.name()));
  }
  return map;
}

[[noreturn]] void refuse_cut_sky(const storage::Location& location, const ProductKey& key) {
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
                  location.name(), key.name(), advice));
}

/// The highest multipole that analysis recovers from a map on this full-sky grid.
int highest_multipole(const Geometry& grid) {
  const auto* sphere = grid.as<Healpix>();
  return sphere != nullptr ? 2 * sphere->nside : highest_analysed_degree(grid);
}

double total_power(std::span<const Complex> alm) {
  double sum = 0;
  for (const Complex& value : alm) sum += std::norm(value);
  return sum;
}

/// The coefficients of T, E and B. A B that is only the rounding of the analysis is set to zero.
Array analyse_modes(const Array& tqu, const Geometry& grid, int lmax, const Execution& execution) {
  Array alm{.shape = {3, alm_size(lmax)}};
  alm.complex.reset(3 * alm_size(lmax));
  const View2<Complex> teb(alm.complex, 3);
  map2alm({tqu.real, 3}, grid, Teb<AlmRef>{AlmRef(teb[0]), AlmRef(teb[1]), AlmRef(teb[2])}, {},
          execution);
  if (total_power(teb[2]) < kLeakedPower * total_power(teb[1])) {
    std::ranges::fill(teb[2], Complex{});
  }
  return alm;
}

/// Makes a scalar map of each row of coefficients, from its multipoles up to `lmax`.
Array scalar_maps(const Array& alm, int lmax, const Geometry& grid, const Execution& execution) {
  const View2<const Complex> rows(alm.complex, std::ssize(alm.complex) / alm.shape.back());
  Array maps{.shape = {rows.rows(), pixel_count(grid)}};
  maps.real.reset(rows.rows() * pixel_count(grid));
  const View2<double> outputs(maps.real, rows.rows());
  const std::vector<double> ones(lmax + 1, 1.0);
  const Transform transform(lmax, grid, {.epsilon = 1e-5});
  Alm kept(lmax);
  for (int row = 0; row < rows.rows(); ++row) {
    filter_alm(AlmView(rows[row]), ones, kept, "a_lm", execution);
    transform.alm2map({RealField<AlmView>{0, kept}}, outputs.rows(row, 1), execution);
  }
  return maps;
}

/// Makes maps of stored coefficients, on the grid of the stored maps if there are any.
void synthesize(const storage::Location& location, const Keys& keys, Product product, SkyMaps& sky,
                const Execution& execution) {
  const int lmax = storage::read_layout(location, product).lmax;
  if (const auto map = best_map(keys)) {
    sky.grid = storage::read_grid(location, *map);
  } else {
    const unsigned nside = std::bit_ceil(static_cast<unsigned>(lmax));
    sky.grid = Healpix{static_cast<int>(std::clamp(nside, kCoarsestNside, kFinestNside))};
  }
  const auto maps_of = [&](Product alm) {
    return scalar_maps(storage::read_product(location, alm), lmax, sky.grid, execution);
  };
  sky.maps = maps_of(product);
  if (product == Product::lensed_alm && keys.contains(Product::unlensed_alm)) {
    sky.subtract(maps_of(Product::unlensed_alm));
  }
  sky.origin = fmt::format("Made from the stored coefficients, up to multipole {}.", lmax);
}

/// Makes T, E and B by the analysis of stored maps of T, Q and U, on the sky's grid.
void analyse(const storage::Location& location, const ProductKey& key, SkyMaps& sky,
             const Execution& execution) {
  const Product product = key.product;
  if (!covers_sphere(sky.grid)) refuse_cut_sky(location, key);
  const int highest = highest_multipole(sky.grid);
  if (highest < 2) {
    throw std::invalid_argument(location.name() + ": its grid is too coarse to hold E and B.");
  }

  const config::Config config = storage::stored_config(location);
  int reach = config.lmax;
  if (product == Product::unlensed_map) reach = config.band_limit();
  if (product == Product::lensed_map) {
    // Lensing puts power beyond the band limit, which only HEALPix has room for.
    reach = sky.grid.as<Healpix>() != nullptr ? config.band_limit() : config.band_limit() * 3 / 2;
  }
  const int lmax = std::min(config.lmax, highest);
  const Array maps = read_map(location, key, sky.grid);
  // A mask or a map of hits leaves zeros on a grid that covers the sphere.
  const auto has_hits = [](const config::Config& own) { return !own.instrument.hits_map.empty(); };
  const bool may_have_gaps =
      !config.grid.mask.empty() || std::ranges::any_of(config.observers(), has_hits);
  if (may_have_gaps && std::ranges::count(maps.real, 0.0) > 0) refuse_cut_sky(location, key);
  const Array alm = config::naming_errors(fmt::format("{}: {}", location.name(), key.name()), [&] {
    return analyse_modes(maps, sky.grid, std::min(reach, highest), execution);
  });
  sky.maps = scalar_maps(alm, lmax, sky.grid, execution);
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
}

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
  auto key = choice.product ? named_key(location, found.keys, *choice.product)
                            : default_key(found.keys, choice.e_and_b);
  if (!key) return std::nullopt;
  if (choice.e_and_b && !has_polarization(key->product)) {
    throw std::invalid_argument(
        fmt::format("{} has no polarization, so it has no E and B.", key->name()));
  }
  const auto exact = coefficients_of(key->product);
  if (choice.e_and_b && exact && found.keys.contains(*exact)) key = *exact;

  const storage::ProductLayout layout = storage::read_layout(location, *key);
  SkyMaps sky{.title = fmt::format("Realization {}", found.index),
              .frame = layout.frame,
              .name = key->name(),
              .fields = layout.field_names(),
              .unit = std::string(product_info(key->product).unit)};
  if (product_info(key->product).kind == ProductKind::alm) {
    synthesize(location, found.keys, key->product, sky, execution);
    return sky;
  }
  sky.grid = storage::read_grid(location, *key);
  if (choice.e_and_b) {
    analyse(location, *key, sky, execution);
    return sky;
  }
  sky.maps = read_map(location, *key, sky.grid);
  if (key->product == Product::lensed_map && found.keys.contains(Product::unlensed_map)) {
    sky.subtract(read_map(location, Product::unlensed_map, sky.grid));
  }
  return sky;
}

}  // namespace spinlens::plot
