#include <fmt/format.h>

#include <stdexcept>
#include <utility>

#include "plot/picture.hpp"
#include "storage/realization.hpp"

namespace spinlens::plot {
namespace {

std::optional<Product> best_map(const ProductSet& products) {
  for (const Product product : {Product::lensed_map, Product::observed_map}) {
    if (products.contains(product)) return product;
  }
  for (const Product product : products) {
    if (product_info(product).kind == ProductKind::map) return product;
  }
  return std::nullopt;
}

Array read_map(const storage::Location& location, Product product, const Grid& grid) {
  Array map = storage::read_product(location, product);
  const ProductInfo& info = product_info(product);
  if (std::ssize(map.real) != std::ssize(info.fields) * pixel_count(grid)) {
    throw storage::DamagedFile(
        fmt::format("{}: {} does not fit its grid", location.name(), info.name));
  }
  return map;
}

}  // namespace

void SkyMaps::subtract(Array unlensed) {
  difference = std::move(unlensed);
  for (std::size_t i = 0; i < maps.real.size(); ++i) {
    difference.real[i] = maps.real[i] - difference.real[i];
  }
}

std::optional<SkyMaps> read_maps(const storage::Location& location,
                                 std::optional<Product> product) {
  const storage::Inspection found = storage::inspect(location);
  if (found.state == storage::State::damaged) throw storage::DamagedFile(found.damage);
  if (!product) product = best_map(found.products);
  if (!product) return std::nullopt;
  if (product_info(*product).kind != ProductKind::map) {
    throw std::invalid_argument(fmt::format("{} is not a map.", product_info(*product).name));
  }

  SkyMaps sky{.title = fmt::format("Realization {}", found.index),
              .grid = storage::read_grid(location, *product),
              .product = *product};
  sky.maps = read_map(location, *product, sky.grid);
  if (*product == Product::lensed_map && found.products.contains(Product::unlensed_map)) {
    sky.subtract(read_map(location, Product::unlensed_map, sky.grid));
  }
  return sky;
}

}  // namespace spinlens::plot
