#include "metadata.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "raw_file.hpp"

namespace spinlens::storage {
namespace {

template <class T>
T attribute(const Lookup& lookup, const std::string& name) {
  const std::optional<Value> value = lookup(name);
  if (!value || !std::holds_alternative<T>(*value)) {
    throw std::invalid_argument(fmt::format("the attribute {} is missing or unreadable", name));
  }
  return std::get<T>(*value);
}

int size_attribute(const Lookup& lookup, const std::string& name,
                   int most = std::numeric_limits<int>::max()) {
  const auto value = attribute<std::int64_t>(lookup, name);
  if (value < 0 || value > most) throw std::invalid_argument(fmt::format("{} is {}", name, value));
  return static_cast<int>(value);
}

// Whether an attribute that holds one of two words holds the first.
bool is_first_choice(const Lookup& lookup, const std::string& name, std::string_view first,
                     std::string_view second) {
  const auto value = attribute<std::string>(lookup, name);
  if (value != first && value != second) throw std::invalid_argument(name + " is unknown");
  return value == first;
}

Grid parse_grid(const Lookup& lookup) {
  const auto type = attribute<std::string>(lookup, "grid");
  if (type == "healpix") {
    const bool ring = is_first_choice(lookup, "ordering", "ring", "nested");
    return Healpix{size_attribute(lookup, "nside"), ring ? Ordering::ring : Ordering::nested};
  }
  if (type == "equiangular") {
    return Equiangular{size_attribute(lookup, "ntheta"), size_attribute(lookup, "nphi")};
  }
  if (type != "car") throw std::invalid_argument("the grid is unknown");
  const bool fejer1 = is_first_choice(lookup, "variant", "fejer1", "cc");
  Car car{attribute<double>(lookup, "resolution_arcmin"),
          fejer1 ? CarVariant::fejer1 : CarVariant::cc};
  if (lookup("declination_min")) {
    car.declination = {attribute<double>(lookup, "declination_min"),
                       attribute<double>(lookup, "declination_max")};
  }
  return car;
}

}  // namespace

std::vector<std::int64_t> ProductLayout::field_shape() const {
  if (grid) return grid_shape(*grid);
  return {info().kind == ProductKind::alm ? alm_size(lmax) : lmax + 1};
}

std::vector<std::int64_t> ProductLayout::shape() const {
  std::vector<std::int64_t> extents = field_shape();
  if (fields() > 1) extents.insert(extents.begin(), fields());
  return extents;
}

std::int64_t ProductLayout::field_size() const {
  return grid ? pixel_count(*grid) : field_shape()[0];
}

std::vector<Card> stamp_attributes(const Record& record) {
  return {{"format_version", std::int64_t{kFormatVersion}},
          {"spinlens_version", SPINLENS_WRITER_VERSION},
          {"index", record.index},
          {"config_digest", record.digest}};
}

Stamp parse_stamp(const std::filesystem::path& file, const Lookup& lookup) {
  std::int64_t format = 0;
  try {
    format = attribute<std::int64_t>(lookup, "format_version");
    if (format <= kFormatVersion) {
      return {attribute<std::string>(lookup, "spinlens_version"),
              attribute<std::int64_t>(lookup, "index"),
              attribute<std::string>(lookup, "config_digest")};
    }
  } catch (const std::invalid_argument& error) {
    throw_damaged(file, fmt::format("is not a spinlens realization: {}", error.what()));
  }
  throw std::invalid_argument(
      fmt::format("{}: has format_version {}, but this spinlens reads only up to {}. Upgrade it.",
                  file.string(), format, kFormatVersion));
}

ProductLayout make_layout(Product product, Precision precision, const Grid& grid, int lmax) {
  const ProductKind kind = product_info(product).kind;
  if (kind == ProductKind::map) return {product, precision, grid};
  return {product, kind == ProductKind::alm ? precision : Precision::float64, std::nullopt, lmax};
}

ProductLayout layout_of(Product product, const Array& array, const Record& record) {
  const ProductInfo& info = product_info(product);
  const std::int64_t last = array.shape.empty() ? 1 : array.shape.back();
  const int lmax = info.kind == ProductKind::alm ? alm_lmax(last) : static_cast<int>(last - 1);
  ProductLayout layout = make_layout(product, record.precision, record.grid, lmax);
  if (layout.shape() != array.shape || layout.real_count() != std::ssize(reals_of(array))) {
    throw std::logic_error(fmt::format("the array for {} has the wrong shape", info.name));
  }
  return layout;
}

std::vector<Card> layout_attributes(const ProductLayout& layout) {
  if (!layout.grid) return {{"lmax", std::int64_t{layout.lmax}}};
  if (const auto* sphere = std::get_if<Healpix>(&*layout.grid)) {
    return {{"grid", "healpix"},
            {"nside", std::int64_t{sphere->nside}},
            {"ordering", sphere->ordering == Ordering::ring ? "ring" : "nested"}};
  }
  if (const auto* rings = std::get_if<Equiangular>(&*layout.grid)) {
    return {{"grid", "equiangular"},
            {"ntheta", std::int64_t{rings->ntheta}},
            {"nphi", std::int64_t{rings->nphi}}};
  }
  const auto* car = std::get_if<Car>(&*layout.grid);
  if (car == nullptr) throw std::logic_error("a map on arbitrary points cannot be stored");
  std::vector<Card> cards{{"grid", "car"},
                          {"resolution_arcmin", car->resolution_arcmin},
                          {"variant", car->variant == CarVariant::fejer1 ? "fejer1" : "cc"}};
  if (car->declination) {
    cards.push_back({"declination_min", (*car->declination)[0]});
    cards.push_back({"declination_max", (*car->declination)[1]});
  }
  return cards;
}

ProductLayout parse_layout(const std::filesystem::path& file, Product product, Precision precision,
                           const Lookup& lookup) {
  const ProductInfo& info = product_info(product);
  try {
    if (info.kind != ProductKind::map) {
      return {product, precision, std::nullopt, size_attribute(lookup, "lmax", kMaxBandLimit)};
    }
    const Grid grid = parse_grid(lookup);
    check_grid(grid);
    return {product, precision, grid};
  } catch (const std::invalid_argument& error) {
    throw_damaged(file, fmt::format("{}: {}", info.name, error.what()));
  }
}

bool is_stamp_attribute(std::string_view name) {
  return std::ranges::count(stamp_attributes({}), name, &Card::key) > 0;
}

bool is_product_attribute(std::string_view name) {
  const auto has_it = [&](const std::optional<Grid>& grid) {
    return std::ranges::count(layout_attributes({.grid = grid}), name, &Card::key) > 0;
  };
  return name == "unit" || name == "fields" || has_it(std::nullopt) || has_it(Healpix{}) ||
         has_it(Equiangular{}) || has_it(Car{.declination = {{0, 1}}});
}

std::span<const double> reals_of(const Array& array) {
  if (array.complex.empty()) return array.real;
  return {reinterpret_cast<const double*>(array.complex.data()), 2 * array.complex.size()};
}

}  // namespace spinlens::storage
