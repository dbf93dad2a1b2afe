#include "campaign/manifest.hpp"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <cerrno>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>

namespace spinlens::campaign {
namespace {

constexpr int kManifestFormat = 1;
/// Far past any campaign, and short of what would exhaust memory when listed.
constexpr std::int64_t kMostIndices = 100'000'000;

void emit_identity(YAML::Emitter& out, const config::Identity& identity) {
  out << YAML::BeginMap;
  for (const auto& [key, value] : identity) out << key << YAML::DoubleQuoted << value;
  out << YAML::EndMap;
}

YAML::Node member(const YAML::Node& root, const char* key) {
  if (!root.IsMap() || !root[key]) throw std::invalid_argument(fmt::format("it lacks '{}'", key));
  return root[key];
}

std::map<Product, IndexSet> parse_asked(const YAML::Node& node) {
  using Runs = std::vector<std::pair<std::int64_t, std::int64_t>>;
  std::map<Product, IndexSet> asked;
  for (const auto& [name, runs] : node.as<std::map<std::string, Runs>>()) {
    const auto product = find_product(name);
    if (!product) throw std::invalid_argument(fmt::format("'{}' is not a product", name));
    for (const auto& [first, last] : runs) {
      if (first < 0 || last < first || last - first > kMostIndices) {
        throw std::invalid_argument(fmt::format("[{}, {}] is no range of indices", first, last));
      }
      asked[*product].add(first, last);
    }
  }
  return asked;
}

/// The config is the last key. Its text goes to the config's own parser, which is stricter.
std::string config_lines(const std::string& text, int first_line) {
  std::istringstream lines(text);
  std::string yaml;
  int number = 0;
  for (std::string line; std::getline(lines, line); ++number) {
    if (number >= first_line) yaml += (line.starts_with("  ") ? line.substr(2) : line) + '\n';
  }
  return yaml;
}

}  // namespace

Manifest parse_manifest(const std::string& text) {
  const YAML::Node root = YAML::Load(text);
  Manifest manifest;
  manifest.version = member(root, "spinlens_version").as<std::string>();
  if (member(root, "format_version").as<int>() != kManifestFormat) {
    throw std::invalid_argument(fmt::format("its format is that of spinlens {}", manifest.version));
  }
  if (root["variant"]) manifest.variant = root["variant"].as<std::string>();
  manifest.identity = member(root, "identity").as<config::Identity>();
  if (member(root, "config_digest").as<std::string>() != config::digest(manifest.identity)) {
    throw std::invalid_argument("'config_digest' is not the digest of 'identity'");
  }
  manifest.asked = parse_asked(member(root, "indices"));
  if (root["inputs"]) manifest.inputs = root["inputs"].as<decltype(manifest.inputs)>();
  manifest.config_yaml = config_lines(text, member(root, "config").Mark().line);
  return manifest;
}

IndexSet Manifest::indices() const {
  IndexSet all;
  for (const auto& [product, indices] : asked) all.add(indices);
  return all;
}

ProductSet Manifest::products(std::int64_t index) const {
  ProductSet products;
  for (const auto& [product, indices] : asked) {
    if (indices.contains(index)) products.insert(product);
  }
  return products;
}

config::Identity Manifest::realization(std::int64_t index) const {
  const auto found = inputs.find(index);
  config::Identity whole = found == inputs.end() ? config::Identity{} : found->second;
  whole.insert(identity.begin(), identity.end());
  return whole;
}

std::optional<Manifest> read_manifest(const std::filesystem::path& directory) {
  const std::filesystem::path path = directory / kManifestName;
  const std::ifstream file(path, std::ios::binary);
  if (!file) {
    if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
    throw std::system_error(errno, std::generic_category(), "cannot read " + path.string());
  }
  std::ostringstream text;
  text << file.rdbuf();
  const auto refusal = [&](const std::exception& error) {
    return std::invalid_argument(fmt::format(
        "{} is not a record that this spinlens can read: {}. Move it away or choose another "
        "output.directory: 'spinlens run' writes a new record, and keeps the finished "
        "realizations.",
        path.string(), error.what()));
  };
  try {
    return parse_manifest(text.str());
  } catch (const YAML::Exception& error) {
    throw refusal(error);
  } catch (const std::invalid_argument& error) {
    throw refusal(error);
  }
}

std::string format_manifest(const Manifest& manifest) {
  YAML::Emitter out;
  out << YAML::BeginMap << "format_version" << kManifestFormat;
  out << "spinlens_version" << YAML::DoubleQuoted << manifest.version;
  if (!manifest.variant.empty()) out << "variant" << YAML::DoubleQuoted << manifest.variant;
  out << "config_digest" << YAML::DoubleQuoted << config::digest(manifest.identity);
  out << "identity";
  emit_identity(out, manifest.identity);

  out << "indices" << YAML::BeginMap;
  for (const auto& [product, indices] : manifest.asked) {
    out << std::string(product_info(product).name) << YAML::Flow << YAML::BeginSeq;
    for (const auto& [first, last] : indices.runs()) {
      out << YAML::BeginSeq << first << last << YAML::EndSeq;
    }
    out << YAML::EndSeq;
  }
  out << YAML::EndMap;

  if (!manifest.inputs.empty()) {
    out << "inputs" << YAML::BeginMap;
    for (const auto& [index, contents] : manifest.inputs) {
      out << index << YAML::Flow;
      emit_identity(out, contents);
    }
    out << YAML::EndMap;
  }
  out << YAML::EndMap;

  std::string text = fmt::format(
      "# The record that 'spinlens run' keeps of this directory. Do not edit it.\n{}\nconfig:\n",
      out.c_str());
  std::istringstream lines(manifest.config_yaml);
  for (std::string line; std::getline(lines, line);) {
    text += (line.empty() ? "" : "  ") + line + '\n';
  }
  return text;
}

}  // namespace spinlens::campaign
