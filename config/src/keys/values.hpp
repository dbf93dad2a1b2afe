#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "config/config.hpp"
#include "formats/words.hpp"
#include "yaml/document.hpp"

namespace spinlens::config {

/// What a value's meaning depends on, besides its text.
struct ValueContext {
  YamlOrigin source;
  /// What paths are relative to: absolute, with no symbolic link in it.
  std::filesystem::path directory;
  std::map<std::string, std::shared_ptr<const Spectra>> spectra;
  NamedArrays arrays;
};

/// What lmax_buffer holds for `auto`, until the spectra's keys have been read.
inline constexpr int kAutoBuffer = -1;

/// As a list in YAML, or null.
std::string write_shells(const std::vector<GivenShell>& shells, bool with_files);

/// The types that a key may have.
namespace value {

template <class Value>
struct Type {
  /// The type and its bounds, in words.
  std::string description;
  /// Throws Error without a place, which its caller knows.
  std::function<Value(const YamlNode&, const ValueContext&)> read;
  /// One line of YAML that reads back the same.
  std::function<std::string(const Value&)> write;
};

using Pair = std::array<double, 2>;

Type<std::uint64_t> integer(std::uint64_t least = 0,
                            std::uint64_t most = std::numeric_limits<std::uint64_t>::max());
Type<double> real(double least = 0, double most = std::numeric_limits<double>::max());
Type<bool> boolean();
Type<CmbUnit> temperature_unit();
Type<int> buffer_size();
/// share_phi and share_cmb.
Type<std::int64_t> share();
Type<std::string> column();
Type<Pair> declination();
Type<Pair> right_ascension();
/// A longitude and a latitude in degrees. A frame's name is read as the solar system's motion.
Type<Pair> boost_direction();
Type<Knee> noise_knee();
Type<ForegroundUnit> foreground_unit();
/// These two read null as empty.
Type<std::string> plain_name();
/// As Foreground::scale.
Type<std::map<std::string, double>> channel_factors();
std::vector<std::string_view> product_names();
Type<ProductSet> products();

/// These read null as no file.
Type<std::filesystem::path> path();
Type<std::vector<std::filesystem::path>> paths();
Type<std::filesystem::path> window_path();
Type<IndexedPath> path_with_index();
Type<IndexedPath> path_with_channel();
Type<SpectraSource> spectra_path(bool may_be_built_in);
/// It reads a table at once, and sorts the shells from near to far.
Type<std::vector<GivenShell>> shells();

/// Where the value stands among the names. Letter case is free.
std::size_t read_choice(const YamlNode& node, const std::vector<std::string_view>& names);

/// `names` are in the order of the enumeration.
template <class Enum>
Type<Enum> choice(const std::vector<std::string_view>& names) {
  const auto read = [=](const YamlNode& node, const ValueContext&) {
    return static_cast<Enum>(read_choice(node, names));
  };
  const auto write = [=](Enum value) { return std::string(names.at(static_cast<int>(value))); };
  return {enumerate(names, "or"), read, write};
}

template <class Value>
Type<std::optional<Value>> or_null(const Type<Value>& type) {
  const auto read = [=](const YamlNode& node, const ValueContext& context) {
    return node.kind == YamlNode::Kind::null ? std::nullopt
                                             : std::optional(type.read(node, context));
  };
  const auto write = [=](const std::optional<Value>& value) {
    return value ? type.write(*value) : "null";
  };
  return {type.description, read, write};
}

}  // namespace value
}  // namespace spinlens::config
