#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "config/config.hpp"
#include "yaml/document.hpp"

/// The types that a key may have. Each reads a YamlNode, writes one line of YAML that reads back
/// the same, and describes itself. `read` throws Error without a place, which its caller knows.
namespace spinlens::config {

/// What a value's meaning depends on, besides its text.
struct ValueContext {
  YamlOrigin source;
  /// What paths are relative to: absolute, with no symbolic link in it.
  std::filesystem::path directory;
  std::map<std::string, std::shared_ptr<const Spectra>> spectra;
  NamedArrays arrays;
};

/// Throws "must be <description>, not <value>".
[[noreturn]] void refuse(const YamlNode& node, std::string_view description,
                         std::string_view advice = "");

namespace value {

struct Integer {
  std::uint64_t least = 0, most = std::numeric_limits<std::uint64_t>::max();

  [[nodiscard]] std::string description() const;
  [[nodiscard]] std::uint64_t read(const YamlNode& node, const ValueContext& context) const;
  static std::string write(std::uint64_t value) { return std::to_string(value); }
};

struct Real {
  double least = 0, most = std::numeric_limits<double>::max();

  [[nodiscard]] std::string description() const;
  [[nodiscard]] double read(const YamlNode& node, const ValueContext& context) const;
  static std::string write(double value);
};

struct Boolean {
  static std::string description() { return "true or false"; }
  static bool read(const YamlNode& node, const ValueContext& context);
  static std::string write(bool value) { return value ? "true" : "false"; }
};

/// Where the value stands among the names. Letter case is free.
std::size_t read_choice(const YamlNode& node, const std::vector<std::string_view>& names);
std::string describe_choice(const std::vector<std::string_view>& names);

template <class Enum>
struct Choice {
  /// In the order of the enumeration.
  std::vector<std::string_view> names;

  [[nodiscard]] std::string description() const { return describe_choice(names); }
  [[nodiscard]] Enum read(const YamlNode& node, const ValueContext& /*context*/) const {
    return static_cast<Enum>(read_choice(node, names));
  }
  [[nodiscard]] std::string write(Enum value) const {
    return std::string(names.at(static_cast<std::size_t>(value)));
  }
};

struct TemperatureUnit {
  static std::string description() { return "uK, mK, K or dimensionless"; }
  static CmbUnit read(const YamlNode& node, const ValueContext& context);
  static std::string write(CmbUnit value) { return std::string(unit_name(value)); }
};

/// lmax_buffer, which is kAuto until the spectra's keys have been read.
struct BufferSize {
  static constexpr int kAuto = -1;
  static std::string description();
  static int read(const YamlNode& node, const ValueContext& context);
  static std::string write(int value) { return std::to_string(value); }
};

/// share_phi and share_cmb.
struct Share {
  static std::string description() { return "a whole number >= 1, or all"; }
  static std::int64_t read(const YamlNode& node, const ValueContext& context);
  static std::string write(std::int64_t value);
};

struct Column {
  static std::string description() { return "a number from 0, or a name"; }
  static std::string read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::string& value);
};

struct Declination {
  static std::string description() { return "[min, max] with -90 <= min < max <= 90"; }
  static std::array<double, 2> read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::array<double, 2>& value);
};

struct RightAscension {
  static std::string description() { return "[min, max] in degrees, from -360 to 360"; }
  static std::array<double, 2> read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::array<double, 2>& value) { return Declination::write(value); }
};

/// A longitude and a latitude in degrees. A frame's name is read as the solar system's motion.
struct BoostDirection {
  static std::string description() {
    return "[longitude, latitude] in degrees, equatorial, galactic or ecliptic";
  }
  static std::array<double, 2> read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::array<double, 2>& value) { return Declination::write(value); }
};

struct NoiseKnee {
  static std::string description() {
    return "[l_knee, alpha] with l_knee > 0 and -20 <= alpha < 0";
  }
  static Knee read(const YamlNode& node, const ValueContext& context);
  static std::string write(Knee value) { return Declination::write({value.degree, value.alpha}); }
};

struct Products {
  static std::string description() { return "a list of products"; }
  static ProductSet read(const YamlNode& node, const ValueContext& context);
  static std::string write(const ProductSet& value);
};

/// This and the next four read null as no file.
struct Path {
  static std::string description() { return "a path"; }
  static std::filesystem::path read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::filesystem::path& value);
};

struct Paths {
  static std::string description() { return "a path, or a list of paths"; }
  static std::vector<std::filesystem::path> read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::vector<std::filesystem::path>& value);
};

struct WindowPath {
  static std::string description() { return "a path, or healpix"; }
  static std::filesystem::path read(const YamlNode& node, const ValueContext& context);
  static std::string write(const std::filesystem::path& value) { return Path::write(value); }
};

struct PathWithIndex {
  static std::string description() { return "a path, which may hold {index}"; }
  static IndexedPath read(const YamlNode& node, const ValueContext& context);
  static std::string write(const IndexedPath& value) { return Path::write(value.pattern); }
};

struct SpectraPath {
  bool may_be_built_in = false;

  [[nodiscard]] std::string description() const;
  [[nodiscard]] SpectraSource read(const YamlNode& node, const ValueContext& context) const;
  static std::string write(const SpectraSource& value) { return Path::write(value.name); }
};

/// Another type, or null.
template <class Type, class Value>
struct Optional {
  Type type;

  [[nodiscard]] std::string description() const { return type.description(); }
  [[nodiscard]] std::optional<Value> read(const YamlNode& node, const ValueContext& context) const {
    if (node.kind == YamlNode::Kind::null) return std::nullopt;
    return static_cast<Value>(type.read(node, context));
  }
  [[nodiscard]] std::string write(const std::optional<Value>& value) const {
    return value ? type.write(*value) : "null";
  }
};

}  // namespace value
}  // namespace spinlens::config
