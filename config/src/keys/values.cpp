#include "keys/values.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/names.hpp>

namespace spinlens::config {
namespace {

[[noreturn]] void refuse(const YamlNode& node, std::string_view description,
                         std::string_view advice = "") {
  throw Error("", fmt::format("must be {}, not {}{}", description, describe(node), advice));
}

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
  if (std::ranges::any_of(node.text, is_control)) refuse(node, "a path without control characters");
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

std::filesystem::path read_path(const YamlNode& node, const ValueContext& context) {
  if (node.is_null()) return {};
  if (context.arrays.contains(node.text)) return node.text;
  const auto [start, rest] = anchor_path(path_text(node), context);
  return join_path(start, rest);
}

std::string write_path(const std::filesystem::path& value) {
  return value.empty() ? "null" : yaml_string(value.native());
}

std::string with_doubled_braces(std::string_view text) {
  std::string doubled;
  for (const char c : text) doubled.append(c == '{' || c == '}' ? 2 : 1, c);
  return doubled;
}

// Throws for a field that it does not know. Without a `channel`, that includes {channel}.
IndexedPath read_pattern(const YamlNode& node, const ValueContext& context,
                         std::string_view channel) {
  if (node.is_null()) return {};
  if (context.arrays.contains(node.text)) return {node.text};
  const auto [start, rest] = anchor_path(path_text(node), context);
  IndexedPath indexed{join_path(with_doubled_braces(start.native()), rest)};
  static_cast<void>(indexed.expand(0, channel));
  return indexed;
}

value::Type<IndexedPath> pattern(const char* description, std::string_view channel) {
  const auto read = [=](const YamlNode& node, const ValueContext& context) {
    return read_pattern(node, context, channel);
  };
  return {description, read, [](const IndexedPath& value) { return write_path(value.pattern); }};
}

std::string write_pair(const value::Pair& pair) {
  return fmt::format("[{}, {}]", format_real(pair[0]), format_real(pair[1]));
}

// Two numbers, neither of which is further from zero than `limit`.
value::Type<value::Pair> two_numbers(const char* description, double limit,
                                     bool (*is_valid)(double, double) = nullptr) {
  const auto read = [=](const YamlNode& node, const ValueContext& context) {
    if (node.items.size() != 2) refuse(node, description);
    const auto number = value::real(-limit, limit).read;
    const value::Pair pair{number(*node.items[0], context), number(*node.items[1], context)};
    if (is_valid == nullptr || is_valid(pair[0], pair[1])) return pair;
    throw Error("", fmt::format("must be {}, not {}", description, write_pair(pair)));
  };
  return {description, read, write_pair};
}

}  // namespace

namespace value {

Type<std::uint64_t> integer(std::uint64_t least, std::uint64_t most) {
  const bool is_bounded = most < std::numeric_limits<std::uint64_t>::max();
  const std::string description = fmt::format("a whole number from {} to {}", least,
                                              is_bounded ? std::to_string(most) : "2^64 - 1");
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    const auto value = whole_number(node);
    if (!value || *value < least) refuse(node, description);
    if (*value > most) refuse(node, description, fmt::format(". The limit is {}", most));
    return *value;
  };
  return {description, read, [](std::uint64_t value) { return std::to_string(value); }};
}

Type<double> real(double least, double most) {
  const std::string description = most < std::numeric_limits<double>::max()
                                      ? fmt::format("a number from {:g} to {:g}", least, most)
                                      : fmt::format("a number >= {:g}", least);
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    const auto value = parse_real(plain_word(node));
    if (value && *value >= least && *value <= most) return *value;
    refuse(node, description, contains(node.text, ",") ? ". Write decimals with a point" : "");
  };
  return {description, read, format_real};
}

Type<bool> boolean() {
  const char* description = "true or false";
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    const std::string word = lower(plain_word(node));
    if (word == "true" || word == "yes" || word == "on") return true;
    if (word == "false" || word == "no" || word == "off") return false;
    refuse(node, description);
  };
  return {description, read, [](bool value) { return value ? "true" : "false"; }};
}

std::size_t read_choice(const YamlNode& node, const std::vector<std::string_view>& names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (lower(names[i]) == lower(plain_word(node))) return i;
  }
  refuse(node, enumerate(names, "or"),
         node.text.empty() ? "" : did_you_mean(closest(node.text, names)));
}

Type<CmbUnit> temperature_unit() {
  const char* description = "uK, mK, K or dimensionless";
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    const std::optional<CmbUnit> unit = find_cmb_unit(node.text);
    if (!unit || trim(node.text) == "1") refuse(node, description);
    return *unit;
  };
  return {description, read, [](CmbUnit unit) { return std::string(unit_name(unit)); }};
}

Type<int> buffer_size() {
  const auto number = integer(0, kMaxBandLimit);
  const std::string description = number.description + ", or auto";
  const auto read = [=](const YamlNode& node, const ValueContext& context) {
    if (lower(plain_word(node)) == "auto") return kAutoBuffer;
    if (!whole_number(node)) refuse(node, description);
    return static_cast<int>(number.read(node, context));
  };
  return {description, read, [](int value) { return std::to_string(value); }};
}

Type<std::int64_t> share() {
  const char* description = "a whole number >= 1, or all";
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    if (lower(plain_word(node)) == "all") return kShareAll;
    const auto value = static_cast<std::int64_t>(whole_number(node).value_or(0));
    if (value < 1) refuse(node, description);
    return value;
  };
  const auto write = [](std::int64_t n) { return n == kShareAll ? "all" : std::to_string(n); };
  return {description, read, write};
}

Type<std::string> column() {
  const char* description = "a number from 0, or a name";
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    constexpr std::uint64_t kMostFitsColumns = 999;
    const auto number = whole_number(node);
    if (number && *number < kMostFitsColumns) return std::to_string(*number);
    const std::string_view name = trim(node.text);
    if (number || name.empty() || parse_real(name)) refuse(node, description);
    return std::string(name);
  };
  const auto write = [](const std::string& value) {
    return std::ranges::all_of(value, is_digit) ? value : yaml_string(value);
  };
  return {description, read, write};
}

Type<Pair> declination() {
  const auto rises = [](double least, double most) { return least < most; };
  return two_numbers("[min, max] with -90 <= min < max <= 90", 90, rises);
}

Type<Pair> right_ascension() { return two_numbers("[min, max] in degrees, from -360 to 360", 360); }

Type<Pair> boost_direction() {
  const char* description = "[longitude, latitude] in degrees, equatorial, galactic or ecliptic";
  const auto read = [=](const YamlNode& node, const ValueContext& context) {
    if (node.kind == YamlNode::Kind::scalar && !parse_real(plain_word(node))) {
      std::vector<std::string_view> frames;
      frames.reserve(kSolarDirections.size());
      for (const SolarDirection& solar : kSolarDirections) frames.push_back(solar.frame);
      return kSolarDirections.at(read_choice(node, frames)).degrees;
    }
    const Pair degrees = two_numbers(description, 1e6).read(node, context);
    if (std::abs(degrees[0]) <= 360 && std::abs(degrees[1]) <= 90) return degrees;
    throw Error("", fmt::format("must be a longitude from -360 to 360 degrees and then a latitude "
                                "from -90 to 90, not {}",
                                write_pair(degrees)));
  };
  return {description, read, write_pair};
}

Type<Knee> noise_knee() {
  const auto falls = [](double l, double alpha) { return l > 0 && alpha < 0 && alpha >= -20; };
  const auto pair = two_numbers("[l_knee, alpha] with l_knee > 0 and -20 <= alpha < 0", 1e6, falls);
  const auto read = [=](const YamlNode& node, const ValueContext& context) {
    const auto [degree, alpha] = pair.read(node, context);
    return Knee{degree, alpha};
  };
  return {pair.description, read, [](Knee knee) { return write_pair({knee.degree, knee.alpha}); }};
}

Type<ForegroundUnit> foreground_unit() {
  const auto read = [](const YamlNode& node, const ValueContext&) {
    const std::optional<ForegroundUnit> unit = find_foreground_unit(node.text);
    if (!unit || trim(node.text) == "1") refuse(node, foreground_unit_names());
    return *unit;
  };
  return {foreground_unit_names(), read,
          [](ForegroundUnit unit) { return yaml_string(unit.name); }};
}

Type<std::string> plain_name() {
  const auto read = [](const YamlNode& node, const ValueContext&) {
    if (!node.is_null() && !has_name_characters(node.text)) refuse(node, "a name");
    return node.text;
  };
  const auto write = [](const std::string& name) {
    return name.empty() ? "null" : yaml_string(name);
  };
  return {"a name", read, write};
}

Type<std::map<std::string, double>> channel_factors() {
  using Factors = std::map<std::string, double>;
  const char* description = "{channel: factor}, or one factor for all";
  const auto read = [=](const YamlNode& node, const ValueContext& context) -> Factors {
    const auto number = real(-1e30, 1e30).read;
    if (node.is_null()) return {};
    if (node.kind == YamlNode::Kind::scalar) return {{"", number(node, context)}};
    if (node.entries.empty()) refuse(node, description);
    Factors factors;
    for (const YamlNode::Entry& entry : node.entries) {
      const std::string& channel = entry.key->text;
      check_names("channel", {&channel, 1});
      factors[channel] = naming_errors(channel, [&] { return number(*entry.value, context); });
    }
    return factors;
  };
  const auto write = [](const Factors& factors) -> std::string {
    if (factors.contains("")) return format_real(factors.at(""));
    std::string text;
    for (const auto& [channel, factor] : factors) {
      text += fmt::format("{}{}: {}", text.empty() ? "{" : ", ", yaml_string(channel),
                          format_real(factor));
    }
    return text.empty() ? "null" : text + '}';
  };
  return {description, read, write};
}

std::vector<std::string_view> product_names() {
  std::vector<std::string_view> names;
  for (const ProductInfo& info : all_products()) names.push_back(info.name);
  return names;
}

Type<ProductSet> products() {
  const char* description = "a list of products";
  const auto read = [=](const YamlNode& node, const ValueContext&) -> ProductSet {
    const auto named = [](const YamlNode& name) {
      return all_products()[read_choice(name, product_names())].product;
    };
    if (node.kind == YamlNode::Kind::scalar) return {named(node)};
    if (node.kind != YamlNode::Kind::list) refuse(node, description);
    if (node.items.empty()) throw Error("", "must name at least one product");
    ProductSet chosen;
    for (const YamlNodePtr& item : node.items) chosen.insert(named(*item));
    return chosen;
  };
  const auto write = [](const ProductSet& chosen) {
    std::vector<std::string_view> names;
    for (const Product product : chosen) names.push_back(product_info(product).name);
    return fmt::format("[{}]", fmt::join(names, ", "));
  };
  return {description, read, write};
}

Type<std::filesystem::path> path() { return {"a path", read_path, write_path}; }

Type<std::vector<std::filesystem::path>> paths() {
  using Paths = std::vector<std::filesystem::path>;
  const auto read = [](const YamlNode& node, const ValueContext& context) -> Paths {
    constexpr std::size_t kMostPaths = 100;
    if (node.is_null()) return {};
    if (node.kind != YamlNode::Kind::list) return {read_path(node, context)};
    if (node.items.size() > kMostPaths) refuse(node, fmt::format("at most {} paths", kMostPaths));
    Paths listed;
    for (const YamlNodePtr& item : node.items) {
      if (item->is_null()) refuse(*item, "a path");
      listed.push_back(read_path(*item, context));
    }
    return listed;
  };
  const auto write = [](const Paths& listed) {
    if (listed.size() <= 1) return write_path(listed.empty() ? "" : listed.front());
    std::string list;
    for (const auto& each : listed) list += (list.empty() ? "[" : ", ") + write_path(each);
    return list + ']';
  };
  return {"a path, or a list of paths", read, write};
}

Type<std::filesystem::path> window_path() {
  const auto read = [](const YamlNode& node, const ValueContext& context) {
    return lower(node.text) == kHealpixWindow ? kHealpixWindow : read_path(node, context);
  };
  return {"a path, or healpix", read, write_path};
}

Type<IndexedPath> path_with_index() { return pattern("a path, which may hold {index}", ""); }

Type<IndexedPath> path_with_channel() {
  return pattern("a path, which may hold {index} and {channel}", "any");
}

// Braces stand for themselves in a path without this mark.
Type<SpectraSource> spectra_path(bool may_be_built_in) {
  static constexpr std::string_view kMark = "{index";
  const auto read = [=](const YamlNode& node, const ValueContext& context) -> SpectraSource {
    if (const auto given = context.spectra.find(node.text); given != context.spectra.end()) {
      return {given->first, given->second};
    }
    if (contains(node.text, kMark)) {
      const IndexedPath indexed = read_pattern(node, context, "");
      if (!indexed.has_index()) return {indexed.expand(0)};
      return {indexed.pattern, nullptr, true};
    }
    if (lower(node.text) != kBuiltInSpectra) return {read_path(node, context)};
    if (!may_be_built_in) refuse(node, "a path", ". spectra.r adds the built-in tensor modes");
    return {std::string(kBuiltInSpectra)};
  };
  const auto write = [](const SpectraSource& value) {
    const bool is_literal = !value.has_index && contains(value.name, kMark);
    return write_path(is_literal ? with_doubled_braces(value.name) : value.name);
  };
  const std::string choices = may_be_built_in ? fmt::format("{} or ", kBuiltInSpectra) : "";
  return {choices + "a path, which may hold {index}", read, write};
}

}  // namespace value
}  // namespace spinlens::config
