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

using Limits = std::optional<std::array<double, 2>>;

Limits parse_limits(const Lookup& lookup, const std::string& name) {
  if (!lookup(name + "_min")) return std::nullopt;
  return {{attribute<double>(lookup, name + "_min"), attribute<double>(lookup, name + "_max")}};
}

void add_limits(const std::string& name, const Limits& limits, std::vector<Card>& cards) {
  if (!limits) return;
  cards.push_back({name + "_min", (*limits)[0]});
  cards.push_back({name + "_max", (*limits)[1]});
}

Geometry parse_grid(const Lookup& lookup) {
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
  car.declination = parse_limits(lookup, "declination");
  car.right_ascension = parse_limits(lookup, "right_ascension");
  return car;
}

std::vector<Card> grid_attributes(const Geometry& grid) {
  if (const auto* sphere = grid.as<Healpix>()) {
    return {{"grid", "healpix"},
            {"nside", std::int64_t{sphere->nside}},
            {"ordering", sphere->ordering == Ordering::ring ? "ring" : "nested"}};
  }
  if (const auto* rings = grid.as<Equiangular>()) {
    return {{"grid", "equiangular"},
            {"ntheta", std::int64_t{rings->ntheta}},
            {"nphi", std::int64_t{rings->nphi}}};
  }
  const auto* car = grid.as<Car>();
  if (car == nullptr) throw std::logic_error("a map on arbitrary points cannot be stored");
  std::vector<Card> cards{{"grid", "car"},
                          {"resolution_arcmin", car->resolution_arcmin},
                          {"variant", car->variant == CarVariant::fejer1 ? "fejer1" : "cc"}};
  add_limits("declination", car->declination, cards);
  add_limits("right_ascension", car->right_ascension, cards);
  return cards;
}

std::optional<Frame> parse_frame(const Lookup& lookup) {
  if (!lookup("frame")) return std::nullopt;
  const auto* name = std::ranges::find(kFrameNames, attribute<std::string>(lookup, "frame"));
  if (name == kFrameNames.end()) throw std::invalid_argument("the frame is unknown");
  return static_cast<Frame>(name - kFrameNames.begin());
}

}  // namespace

std::vector<std::string> ProductLayout::field_names() const {
  if (info().fields.empty()) return tracers;
  return {info().fields.begin(), info().fields.end()};
}

std::vector<std::int64_t> ProductLayout::field_shape() const {
  if (kept_pixels) return {*kept_pixels};
  if (grid) return grid->shape();
  return {info().kind == ProductKind::alm ? alm_size(lmax) : lmax + 1};
}

std::vector<std::int64_t> ProductLayout::shape() const {
  std::vector<std::int64_t> extents = field_shape();
  if (has_axis_of_fields()) extents.insert(extents.begin(), fields());
  return extents;
}

std::int64_t ProductLayout::field_size() const {
  return grid && !kept_pixels ? pixel_count(*grid) : field_shape()[0];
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

ProductLayout make_layout(const ProductKey& key, const Record& record, int lmax) {
  ProductLayout layout{.product = key.product, .precision = record.precision, .part = key.part};
  if (layout.info().kind == ProductKind::map) {
    layout.grid = record.grid;
    if (const Mask* mask = record.grid.mask()) layout.kept_pixels = mask->kept_count();
  } else {
    layout.lmax = lmax;
  }
  if (layout.info().kind == ProductKind::spectrum) {
    layout.precision = Precision::float64;
  } else {
    layout.frame = record.frame;
  }
  if (!key.part.empty()) {
    layout.part_count = std::ssize(observations_of(key.product, record.observations));
  }
  if (layout.info().fields.empty()) layout.tracers = record.tracers;
  return layout;
}

ProductLayout layout_of(const ProductKey& key, const Array& array, const Record& record) {
  const bool is_alm = product_info(key.product).kind == ProductKind::alm;
  const std::int64_t last = array.shape.empty() ? 1 : array.shape.back();
  ProductLayout layout =
      make_layout(key, record, is_alm ? alm_lmax(last) : static_cast<int>(last - 1));
  if (layout.shape() != array.shape ||
      layout.real_count() !=
          std::visit([](auto reals) { return std::ssize(reals); }, reals_of(array))) {
    throw std::logic_error(fmt::format("the array for {} has the wrong shape", key.name()));
  }
  return layout;
}

std::vector<Card> layout_attributes(const ProductLayout& layout) {
  std::vector<Card> cards{{"lmax", std::int64_t{layout.lmax}}};
  if (layout.grid) cards = grid_attributes(*layout.grid);
  if (layout.frame) cards.push_back({"frame", std::string(frame_name(*layout.frame))});
  if (layout.kept_pixels) cards.push_back({"kept_pixels", *layout.kept_pixels});
  if (!layout.part.empty()) {
    cards.insert(cards.end(), {{"part", layout.part}, {"part_count", layout.part_count}});
  }
  return cards;
}

ProductLayout parse_layout(const std::filesystem::path& file, Product product,
                           const Lookup& lookup) {
  const ProductInfo& info = product_info(product);
  try {
    ProductLayout layout{.product = product, .frame = parse_frame(lookup)};
    if (info.kind != ProductKind::map) {
      layout.lmax = size_attribute(lookup, "lmax", kMaxBandLimit);
      return layout;
    }
    const Geometry grid = parse_grid(lookup);
    layout.grid = grid;
    if (grid.as<Healpix>() != nullptr && lookup("kept_pixels")) {
      layout.kept_pixels = attribute<std::int64_t>(lookup, "kept_pixels");
      if (layout.kept_pixels < 1 || layout.kept_pixels > pixel_count(grid)) {
        throw std::invalid_argument("kept_pixels does not fit the grid");
      }
    }
    if (info.is_observed && lookup("part_count")) {
      layout.part = attribute<std::string>(lookup, "part");
      layout.part_count = size_attribute(lookup, "part_count");
    }
    return layout;
  } catch (const std::invalid_argument& error) {
    throw_damaged(file, fmt::format("{}: {}", info.name, error.what()));
  }
}

Reals reals_of(const Array& array) {
  if (!array.single.empty()) return std::span<const float>(array.single);
  if (array.complex.empty()) return std::span<const double>(array.real);
  return std::span(reinterpret_cast<const double*>(array.complex.data()), 2 * array.complex.size());
}

}  // namespace spinlens::storage
