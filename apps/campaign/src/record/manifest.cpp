#include "campaign/manifest.hpp"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "config/load.hpp"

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

/// Removes a top-level key from the text, and returns the lines below it without their indent.
std::string take_section(std::string& text, std::string_view key) {
  const std::size_t begin = text.find(fmt::format("\n{}:\n", key));
  if (begin == std::string::npos) return "";
  std::string section;
  std::size_t at = begin + key.size() + 3;
  while (at < text.size() && (text[at] == '\n' || text.compare(at, 2, "  ") == 0)) {
    const std::size_t start = text[at] == '\n' ? at : at + 2;
    at = std::min(text.find('\n', at), text.size() - 1) + 1;
    section.append(text, start, at - start);
  }
  text.erase(begin + 1, at - begin - 1);
  return section;
}

/// A mapping from indices. It is parsed in pieces, as yaml-cpp takes kilobytes for each entry.
template <class Value>
std::map<std::int64_t, Value> parse_by_index(const std::string& lines) {
  constexpr std::size_t kPieceBytes = 16384;
  std::map<std::int64_t, Value> all;
  for (std::size_t begin = 0, end = 0; begin < lines.size(); begin = end) {
    end = begin + kPieceBytes;
    while (end < lines.size() && (lines[end - 1] != '\n' || std::isdigit(lines[end] & 0xff) == 0)) {
      ++end;
    }
    all.merge(YAML::Load(lines.substr(begin, end - begin)).as<decltype(all)>());
  }
  return all;
}

/// Of the values that config_digest does not cover, however they are spelt.
std::string checksum_of(const Manifest& manifest) {
  config::Identity parts{{"variant", manifest.variant}, {"config", manifest.config_yaml}};
  for (const auto& [product, indices] : manifest.asked) {
    std::string& part = parts[std::string(product_info(product).name)];
    for (const auto& [first, last] : indices.runs()) part += fmt::format("{}-{} ", first, last);
  }
  for (const auto& [index, contents] : manifest.inputs) {
    parts["inputs"] += fmt::format("{} {} ", index, config::digest(contents));
  }
  for (const auto& [index, digest] : manifest.digests) {
    parts["digests"] += fmt::format("{} {} ", index, digest);
  }
  return config::digest(parts);
}

/// Release 0.1.0 wrote no checksum. Its config must then agree with the rest of the record.
void check_consistency(const Manifest& manifest) {
  if (!manifest.config_yaml.ends_with("]\n")) throw std::invalid_argument("it is cut short");
  const config::Config config =
      config::load_text({.yaml = manifest.config_yaml, .name = "its config", .cite_lines = false})
          .base;
  std::vector<std::string> keys = config::contradicted_keys(config, manifest.identity);
  const IndexSet all = manifest.indices();
  if (all.empty() || config.campaign.first != all.runs().begin()->first) {
    keys.emplace_back("campaign.first");
  } else if (config.campaign.count !=
             std::min(all.runs().rbegin()->second - config.campaign.first + 1, config::kMaxCount)) {
    keys.emplace_back("campaign.count");
  }
  if (!keys.empty()) {
    throw std::invalid_argument(
        fmt::format("{} in its config contradicts the rest of the record", keys.front()));
  }
}

}  // namespace

Manifest parse_manifest(std::string text) {
  std::erase(text, '\r');
  Manifest manifest;
  // The config's text goes to its own parser, which is stricter.
  manifest.config_yaml = take_section(text, "config");
  manifest.inputs = parse_by_index<config::Identity>(take_section(text, "inputs"));
  manifest.digests = parse_by_index<std::string>(take_section(text, "digests"));

  const YAML::Node root = YAML::Load(text);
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
  if (!root["checksum"]) {
    check_consistency(manifest);
  } else if (root["checksum"].as<std::string>() != checksum_of(manifest)) {
    throw std::invalid_argument("it fails its checksum, so it is damaged, cut short or edited");
  }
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

std::string Manifest::digest(std::int64_t index) const {
  const auto found = digests.find(index);
  return found == digests.end() ? config::digest(realization(index)) : found->second;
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
    return parse_manifest(std::move(text).str());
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
  out << "checksum" << YAML::DoubleQuoted << checksum_of(manifest);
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
  if (!manifest.digests.empty()) {
    out << "digests" << YAML::BeginMap;
    for (const auto& [index, digest] : manifest.digests)
      out << index << YAML::DoubleQuoted << digest;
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
