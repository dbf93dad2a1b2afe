#include "keys/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "formats/words.hpp"
#include "lensing/remap/boost.hpp"

namespace spinlens::config {
namespace {

// The text of a number or a fixed word, where the way of typing it means nothing.
std::string plain_word(const YamlNode& node) {
  return std::string(trim(with_plain_signs(node.text)));
}

// Always decimal, so 0100 is a hundred. 1_000, 1e3 and 1000.0 are all a thousand.
std::optional<std::uint64_t> whole_number(const YamlNode& node) {
  std::string text = plain_word(node);
  if (!text.empty() && is_digit(text.front()) && is_digit(text.back())) std::erase(text, '_');
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc{} && end == text.data() + text.size()) return value;

  // 1.000 may be one or a thousand.
  if (text.ends_with(".000")) return std::nullopt;
  constexpr double kExactInDouble = 0x1p53;
  const std::optional<double> real = parse_real(text);
  if (!real || *real < 0 || *real >= kExactInDouble || *real != std::floor(*real)) return {};
  return static_cast<std::uint64_t>(*real);
}

std::string_view path_text(const YamlNode& node) {
  constexpr std::size_t kLongestPath = 4095;
  if (node.kind == YamlNode::Kind::mapping) {
    refuse(node, "a path", ". Put quotes around a path that starts with a brace");
  }
  if (node.text.empty()) refuse(node, "a path");
  if (node.text.size() > kLongestPath) refuse(node, "a path of at most 4095 bytes");
  if (std::any_of(node.text.begin(), node.text.end(), is_control)) {
    refuse(node, "a path without control characters");
  }
  return node.text;
}

// Splits a path into an absolute start and the rest, which is as the user wrote it.
std::pair<std::filesystem::path, std::filesystem::path> anchor_path(std::string_view text,
                                                                    const ValueContext& context) {
  std::filesystem::path start = text.starts_with('/') ? "/" : context.directory;
  bool may_ascend = true;
  if (const char* home = std::getenv("HOME"); text.starts_with("~/") && home && *home == '/') {
    start = home;
    text.remove_prefix(2);
    may_ascend = false;
  }
  std::filesystem::path rest;
  for (const auto& part : std::filesystem::path(text).relative_path()) {
    // Past a name, which may be a symbolic link, only the file system knows where .. leads.
    if (part == ".." && may_ascend && rest.empty()) {
      start = start.parent_path();
    } else if (part != "." && !part.empty()) {
      rest /= part;
    }
  }
  return {start, rest};
}

std::filesystem::path join_path(const std::filesystem::path& start,
                                const std::filesystem::path& rest) {
  return rest.empty() ? start : start / rest;
}

}  // namespace

void refuse(const YamlNode& node, std::string_view description, std::string_view advice) {
  throw Error("", fmt::format("must be {}, not {}{}", description, describe(node), advice));
}

namespace value {

std::string Integer::description() const {
  if (most == Integer{}.most) return fmt::format("a whole number from {} to 2^64 - 1", least);
  return fmt::format("a whole number from {} to {}", least, most);
}

std::uint64_t Integer::read(const YamlNode& node, const ValueContext& /*context*/) const {
  const auto value = whole_number(node);
  if (!value || *value < least) refuse(node, description());
  if (*value > most) refuse(node, description(), fmt::format(". The limit is {}", most));
  return *value;
}

std::string Real::description() const {
  if (most == Real{}.most) return fmt::format("a number >= {:g}", least);
  return fmt::format("a number from {:g} to {:g}", least, most);
}

double Real::read(const YamlNode& node, const ValueContext& /*context*/) const {
  const auto value = parse_real(plain_word(node));
  if (!value || *value < least || *value > most) {
    const bool has_comma = node.text.find(',') != std::string::npos;
    refuse(node, description(), has_comma ? ". Write decimals with a point" : "");
  }
  return *value;
}

std::string Real::write(double value) { return format_real(value); }

bool Boolean::read(const YamlNode& node, const ValueContext& /*context*/) {
  const std::string word = lower(plain_word(node));
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  refuse(node, description());
}

std::string describe_choice(const std::vector<std::string_view>& names) {
  return enumerate(names, "or");
}

std::size_t read_choice(const YamlNode& node, const std::vector<std::string_view>& names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (lower(names[i]) == lower(plain_word(node))) return i;
  }
  refuse(node, describe_choice(names),
         node.text.empty() ? "" : did_you_mean(closest(node.text, names)));
}

CmbUnit TemperatureUnit::read(const YamlNode& node, const ValueContext& /*context*/) {
  const std::optional<CmbUnit> unit = find_cmb_unit(node.text);
  if (!unit || trim(node.text) == "1") refuse(node, description());
  return *unit;
}

std::string BufferSize::description() {
  return Integer{0, kMaxBandLimit}.description() + ", or auto";
}

int BufferSize::read(const YamlNode& node, const ValueContext& context) {
  if (lower(plain_word(node)) == "auto") return kAuto;
  if (!whole_number(node)) refuse(node, description());
  return static_cast<int>(Integer{0, kMaxBandLimit}.read(node, context));
}

std::int64_t Share::read(const YamlNode& node, const ValueContext& /*context*/) {
  if (lower(plain_word(node)) == "all") return kShareAll;
  const auto value = static_cast<std::int64_t>(whole_number(node).value_or(0));
  if (value < 1) refuse(node, description());
  return value;
}

std::string Share::write(std::int64_t value) {
  return value == kShareAll ? "all" : std::to_string(value);
}

std::string Column::read(const YamlNode& node, const ValueContext& /*context*/) {
  constexpr std::uint64_t kMostFitsColumns = 999;
  const std::string_view name = trim(node.text);
  if (const auto number = whole_number(node)) {
    if (*number < kMostFitsColumns) return std::to_string(*number);
  } else if (!name.empty() && !parse_real(name)) {
    return std::string(name);
  }
  refuse(node, description());
}

std::string Column::write(const std::string& value) {
  return std::all_of(value.begin(), value.end(), is_digit) ? value : yaml_string(value);
}

std::array<double, 2> Declination::read(const YamlNode& node, const ValueContext& context) {
  if (node.items.size() != 2) refuse(node, description());
  const Real degrees{-90, 90};
  const std::array band{degrees.read(*node.items[0], context),
                        degrees.read(*node.items[1], context)};
  if (band[0] >= band[1]) {
    throw Error("", fmt::format("must be {}, not {}", description(), write(band)));
  }
  return band;
}

std::string Declination::write(const std::array<double, 2>& value) {
  return fmt::format("[{}, {}]", format_real(value[0]), format_real(value[1]));
}

std::array<double, 2> RightAscension::read(const YamlNode& node, const ValueContext& context) {
  if (node.items.size() != 2) refuse(node, description());
  const Real degrees{-360, 360};
  return {degrees.read(*node.items[0], context), degrees.read(*node.items[1], context)};
}

std::array<double, 2> BoostDirection::read(const YamlNode& node, const ValueContext& context) {
  if (node.kind == YamlNode::Kind::scalar && !parse_real(plain_word(node))) {
    std::vector<std::string_view> frames;
    frames.reserve(kSolarDirections.size());
    for (const SolarDirection& solar : kSolarDirections) frames.push_back(solar.frame);
    return kSolarDirections.at(read_choice(node, frames)).degrees;
  }
  if (node.items.size() != 2) refuse(node, description());
  const Real any{-1e6, 1e6};
  const std::array degrees{any.read(*node.items[0], context), any.read(*node.items[1], context)};
  if (std::abs(degrees[0]) > 360 || std::abs(degrees[1]) > 90) {
    throw Error("", fmt::format("must be a longitude from -360 to 360 degrees and then a latitude "
                                "from -90 to 90, not {}",
                                write(degrees)));
  }
  return degrees;
}

Knee NoiseKnee::read(const YamlNode& node, const ValueContext& context) {
  if (node.items.size() != 2) refuse(node, description());
  const Real any{-1e6, 1e6};
  const Knee knee{any.read(*node.items[0], context), any.read(*node.items[1], context)};
  if (knee.degree <= 0 || knee.alpha >= 0 || knee.alpha < -20) {
    throw Error("", fmt::format("must be {}, not {}", description(), write(knee)));
  }
  return knee;
}

ProductSet Products::read(const YamlNode& node, const ValueContext& /*context*/) {
  std::vector<std::string_view> names;
  for (const ProductInfo& info : all_products()) names.push_back(info.name);
  if (node.kind == YamlNode::Kind::scalar)
    return {all_products()[read_choice(node, names)].product};
  if (node.kind != YamlNode::Kind::list) refuse(node, description());
  if (node.items.empty()) throw Error("", "must name at least one product");
  ProductSet products;
  for (const YamlNodePtr& item : node.items) {
    products.insert(all_products()[read_choice(*item, names)].product);
  }
  return products;
}

std::string Products::write(const ProductSet& value) {
  std::string list;
  for (const Product product : value) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", product_info(product).name);
  }
  return '[' + list + ']';
}

std::filesystem::path Path::read(const YamlNode& node, const ValueContext& context) {
  if (node.kind == YamlNode::Kind::null) return {};
  if (context.arrays.contains(node.text)) return node.text;
  const auto [start, rest] = anchor_path(path_text(node), context);
  return join_path(start, rest);
}

std::string Path::write(const std::filesystem::path& value) {
  return value.empty() ? "null" : yaml_string(value.native());
}

std::vector<std::filesystem::path> Paths::read(const YamlNode& node, const ValueContext& context) {
  constexpr std::size_t kMostPaths = 100;
  if (node.kind == YamlNode::Kind::null) return {};
  if (node.kind != YamlNode::Kind::list) return {Path::read(node, context)};
  if (node.items.size() > kMostPaths) refuse(node, fmt::format("at most {} paths", kMostPaths));
  std::vector<std::filesystem::path> paths;
  for (const YamlNodePtr& item : node.items) {
    if (item->kind == YamlNode::Kind::null) refuse(*item, "a path");
    paths.push_back(Path::read(*item, context));
  }
  return paths;
}

std::string Paths::write(const std::vector<std::filesystem::path>& value) {
  if (value.size() <= 1) return Path::write(value.empty() ? "" : value.front());
  std::string list;
  for (const auto& path : value) list += (list.empty() ? "[" : ", ") + Path::write(path);
  return list + ']';
}

std::filesystem::path WindowPath::read(const YamlNode& node, const ValueContext& context) {
  return lower(node.text) == kHealpixWindow ? kHealpixWindow : Path::read(node, context);
}

IndexedPath PathWithIndex::read(const YamlNode& node, const ValueContext& context) {
  if (node.kind == YamlNode::Kind::null) return {};
  if (context.arrays.contains(node.text)) return {node.text};
  const auto [start, rest] = anchor_path(path_text(node), context);
  std::string literal_start;
  for (const char c : start.native()) literal_start.append(c == '{' || c == '}' ? 2 : 1, c);
  IndexedPath path{join_path(literal_start, rest)};
  static_cast<void>(path.expand(0));  // Throws for a field that it does not know.
  return path;
}

std::string SpectraPath::description() const {
  return may_be_built_in ? fmt::format("{} or a path", kBuiltInSpectra) : "a path";
}

SpectraSource SpectraPath::read(const YamlNode& node, const ValueContext& context) const {
  if (const auto given = context.spectra.find(node.text); given != context.spectra.end()) {
    return {given->first, given->second};
  }
  if (lower(node.text) != kBuiltInSpectra) return {Path::read(node, context)};
  if (!may_be_built_in) refuse(node, "a path", ". spectra.r adds the built-in tensor modes");
  return {std::string(kBuiltInSpectra)};
}

}  // namespace value
}  // namespace spinlens::config
