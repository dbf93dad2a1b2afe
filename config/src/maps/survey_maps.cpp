#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include <spinlens/core/mask.hpp>

#include "formats/words.hpp"
#include "maps/input_map.hpp"
#include "sources.hpp"

namespace spinlens::config {
namespace {

// Smoothing a mask leaves ripples about zero all over the sky, and half of them count as kept.
class RippleCounter {
 public:
  void add(double value) {
    if (value > 0) ++counts_[std::ilogb(value) - kLeastExponent];
    if (value < 0 && !is_unseen_pixel(value)) deepest_ = std::max(deepest_, -value);
    peak_ = std::max(peak_, value);
  }

  [[nodiscard]] bool has_ripples() const {
    std::int64_t faint = 0, all = 0;
    for (int i = 0; i < std::ssize(counts_); ++i) {
      all += counts_[i];
      if (std::ldexp(2.0, i + kLeastExponent) < 2e-3 * peak_) faint += counts_[i];
    }
    return 10 * faint > all || (deepest_ > 1e-9 * peak_ && deepest_ < 0.3 * peak_);
  }

 private:
  static constexpr int kLeastExponent = -1074;
  /// Of the positive values, by their power of two.
  std::vector<std::int64_t> counts_ = std::vector<std::int64_t>(1024 - kLeastExponent);
  double peak_ = 0, deepest_ = 0;
};

void take_note_of(const InputMap& map, int field, Prepared& result) {
  result.reading_memory = std::max(result.reading_memory, map.memory());
  if (map.layout().fields.size() == 1) return;
  result.diagnostics.notes.push_back(fmt::format("{}: has the maps {}, of which {} is read",
                                                 map.name(), map.layout().list_fields(), field));
}

std::vector<bool> kept_by(const InputMap& map, int field, std::int64_t pixels, Prepared& result) {
  take_note_of(map, field, result);
  std::vector<bool> kept(pixels);
  std::int64_t undefined = 0;
  RippleCounter ripples;
  const auto take = [&](std::int64_t place, double value) {
    kept[place] = value > 0;
    std::isfinite(value) ? ripples.add(value) : void(++undefined);
  };
  map.sample(field, result.settings.frame, false, take, result.diagnostics);
  if (undefined > 0) {
    throw Error(map.name(), fmt::format("has {} pixels that are NaN, infinite or undefined. Set "
                                        "those that are not wanted to zero",
                                        undefined));
  }
  if (ripples.has_ripples()) {
    result.diagnostics.warnings.push_back(
        map.name() +
        ": ripples about zero or has wide faint wings, as a smoothed mask does. Every pixel above "
        "zero is kept, so set those that are not wanted to zero");
  }
  return kept;
}

enum class NoiseQuantity { unknown, hits, rms, variance };

NoiseQuantity quantity_in_words(std::string_view text) {
  using enum NoiseQuantity;
  static const std::map<std::string, NoiseQuantity> known{
      {"hit", hits},     {"hits", hits},    {"nhit", hits},        {"nhits", hits},
      {"hitmap", hits},  {"obs", hits},     {"nobs", hits},        {"count", hits},
      {"counts", hits},  {"ivar", hits},    {"invvar", hits},      {"inverse", hits},
      {"inv", hits},     {"weight", hits},  {"weights", hits},     {"exposure", hits},
      {"rms", rms},      {"depth", rms},    {"sigma", rms},        {"std", rms},
      {"var", variance}, {"cov", variance}, {"variance", variance}};
  for (const std::string& word : words_of(text)) {
    if (const auto found = known.find(word); found != known.end()) return found->second;
  }
  return unknown;
}

// What a field's name or its unit says that it holds.
NoiseQuantity stated_quantity(const MapLayout::Field& field) {
  const std::string unit = lower(trim(field.unit));
  const auto has = [&](const char* part) { return contains(unit, part); };
  if (unit.starts_with("1/") || unit.starts_with("1 /") || has("-2") || unit == "s") {
    return NoiseQuantity::hits;
  }
  if (const auto named = quantity_in_words(field.name + ' ' + unit);
      named != NoiseQuantity::unknown || !is_brightness(unit)) {
    return named;
  }
  return has("2") ? NoiseQuantity::variance : NoiseQuantity::rms;
}

std::string cite_field(const MapLayout::Field& field) {
  if (field.unit.empty()) return cite(field.name);
  return field.name.empty() ? "values in " + cite(field.unit)
                            : fmt::format("{} in {}", cite(field.name), cite(field.unit));
}

constexpr std::string_view kUseHitsMap =
    "As a depth map it would make the deepest pixels the noisiest. Give it as hits_map";

void require_relative_rms(const InputMap& map, const InstrumentKeys& keys) {
  const MapLayout::Field& field = map.layout().fields.front();
  const auto refuse = [&](std::string_view advice) {
    throw Error(map.name(), fmt::format("holds {}. {}", cite_field(field), advice));
  };
  if (stated_quantity(field) == NoiseQuantity::hits) refuse(kUseHitsMap);
  if (stated_quantity(field) == NoiseQuantity::variance) {
    refuse("A depth map is an rms, and not a variance. Give its inverse as hits_map");
  }
  const auto unit = parse_unit(field.unit);
  const bool is_level = unit && unit->unit == CmbUnit::microkelvin && unit->rest == "arcmin";
  if (is_level ? keys.noise_uk_arcmin != 1 : is_brightness(field.unit)) {
    refuse(
        "A depth map multiplies the noise level. So it has no unit, or it is in uK arcmin beside "
        "noise_uk_arcmin: 1");
  }
}

// Depths are ratios, and take many whole values only by design.
bool are_counts(const std::vector<double>& map) {
  constexpr std::size_t kFewValues = 8;
  std::set<double> values;
  for (const double value : map) {
    if (value != std::floor(value)) return false;
    if (values.size() <= kFewValues) values.insert(value);
  }
  return values.size() > kFewValues;
}

bool is_computed(const Settings& settings, std::int64_t place) {
  return !settings.mask || settings.mask->place_of(place) >= 0;
}

}  // namespace

std::shared_ptr<const Mask> read_mask(const Config& config, const MaskFiles& files,
                                      Prepared& result) {
  const Geometry& grid = files.grid;
  std::vector<bool> kept;
  std::string names;
  for (const std::filesystem::path& path : files.paths) {
    const InputMap map(config, path, grid);
    // In a list, the choice is for the files that offer one.
    const bool has_choice = files.paths.size() == 1 || map.layout().fields.size() > 1;
    const int field = has_choice ? map.find_field(files.column, "grid.mask_column") : 0;
    std::vector<bool> own = kept_by(map, field, grid.pixel_count(), result);
    for (std::size_t p = 0; p < kept.size(); ++p) own[p] = own[p] && kept[p];
    kept = std::move(own);
    names += (names.empty() ? "" : " with ") + map.name();
    if (std::ranges::find(kept, true) == kept.end()) {
      throw Error(names, "has no pixel above zero on the grid, so nothing would be computed");
    }
  }
  auto mask = std::make_shared<const Mask>(kept);
  result.diagnostics.notes.push_back(fmt::format(
      "{}: keeps {} of {} pixels, which is {:.3g}% of {}", names, mask->kept_count(), kept.size(),
      100 * static_cast<double>(mask->kept_count()) / static_cast<double>(kept.size()),
      grid.as<Healpix>() != nullptr && grid.mask() == nullptr ? "the sky" : "them"));
  return mask;
}

std::vector<double> read_depth_map(const Config& config, const Geometry& grid, Prepared& result) {
  const std::filesystem::path& path = config.instrument.depth_map;
  const InputMap map(config, path, grid);
  take_note_of(map, 0, result);
  require_relative_rms(map, config.instrument);
  std::vector<double> depth(grid.pixel_count(), std::numeric_limits<double>::infinity());
  const auto take = [&](std::int64_t place, double value) {
    depth[place] = std::isinf(value) ? NAN : value;
  };
  map.sample(0, result.settings.frame, false, take, result.diagnostics);

  std::int64_t uncovered = 0;
  double least = HUGE_VAL, most = 0;
  for (std::int64_t p = 0; p < std::ssize(depth); ++p) {
    if (!is_computed(result.settings, p)) {
      depth[p] = 0;
      continue;
    }
    uncovered += std::isinf(depth[p]) ? 1 : 0;
    least = std::min(least, depth[p]);
    most = std::max(most, depth[p]);
  }
  if (uncovered > 0) {
    throw Error(map.name(), fmt::format("does not cover {} of the pixels that are computed. Leave "
                                        "them out with grid.mask, or give a larger map",
                                        uncovered));
  }
  if (are_counts(depth)) {
    throw Error(map.name(), fmt::format("holds whole numbers up to {}, as a map of hits does. {}",
                                        most, kUseHitsMap));
  }
  const std::string reading =
      fmt::format("{}: multiplies the noise's rms by {:.3g} to {:.3g}", map.name(), least, most);
  const bool is_named_as_hits = quantity_in_words(path.stem().string()) == NoiseQuantity::hits;
  if (least == 0 || most < 0.01 || least > 100 || is_named_as_hits) {
    result.diagnostics.warnings.push_back(
        reading + ". If it holds hits or inverse variances, give it as hits_map");
  } else {
    result.diagnostics.notes.push_back(reading);
  }
  return depth;
}

std::vector<double> read_hits_map(const Config& config, const Geometry& grid, Prepared& result) {
  const InputMap map(config, config.instrument.hits_map, grid);
  const auto& fields = map.layout().fields;
  const auto named = std::ranges::find(fields, NoiseQuantity::hits, stated_quantity);
  const int field = named == fields.end() ? 0 : static_cast<int>(named - fields.begin());
  take_note_of(map, field, result);
  if (named == fields.end() && stated_quantity(fields.front()) != NoiseQuantity::unknown) {
    throw Error(map.name(), fmt::format("holds {}, and neither hits nor inverse variances. A "
                                        "relative rms goes in depth_map",
                                        cite_field(fields.front())));
  }
  std::vector<double> hits(grid.pixel_count());
  const auto take = [&](std::int64_t place, double value) {
    if (!is_unseen_pixel(value) && is_computed(result.settings, place)) hits[place] = value;
  };
  map.sample(field, result.settings.frame, true, take, result.diagnostics);
  result.diagnostics.notes.push_back(fmt::format(
      "{}: has hits in {} of the grid's {} pixels", map.name(),
      std::ranges::count_if(hits, [](double value) { return value > 0; }), hits.size()));
  return hits;
}

}  // namespace spinlens::config
