#include "record/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "config/write.hpp"
#include "record/directory.hpp"

namespace spinlens::campaign {
namespace {

std::string spanning_yaml(config::Config config, const Manifest& manifest) {
  const IndexSet all = manifest.indices();
  config.campaign.first = all.runs().begin()->first;
  config.campaign.count =
      std::min(all.runs().rbegin()->second - config.campaign.first + 1, config::kMaxCount);
  for (const auto& [product, indices] : manifest.asked) config.output.products.insert(product);
  return config::to_yaml(config);
}

/// An overwritten campaign keeps its products, but forgets the indices that it never made.
Manifest overwritten(const Manifest& recorded, const Manifest& request,
                     const config::Config& config) {
  IndexSet kept = request.indices();
  kept.add(stored_indices(config.output.directory, config.output.format));
  Manifest manifest = request;
  for (const std::int64_t index : kept.indices()) {
    for (const Product product : still_possible(recorded.products(index), config)) {
      manifest.asked[product].add(index, index);
    }
  }
  return manifest;
}

Manifest extended(const Manifest& recorded, const Manifest& request) {
  Manifest manifest = recorded;
  for (const auto& [product, indices] : request.asked) manifest.asked[product].add(indices);
  for (const auto& [index, digest] : request.digests) {
    if (!manifest.inputs.contains(index)) manifest.digests.emplace(index, digest);
  }
  for (const auto& [index, contents] : request.inputs) {
    manifest.inputs[index] = contents;
    manifest.digests.erase(index);
  }
  if (!request.variant.empty()) manifest.variant = request.variant;
  return manifest;
}

}  // namespace

ProductSet still_possible(ProductSet products, const config::Config& config) {
  if (config.spectra.tracers.empty()) products.erase(Product::tracer_alm);
  if (!config.effect_key().empty()) products.erase(Product::lensed_gradient_map);
  return products;
}

Manifest make_request(const config::Config& config, config::Identity identity) {
  Manifest request{.version = SPINLENS_VERSION,
                   .variant = config.variant,
                   .identity = std::move(identity),
                   .config_yaml = config::to_yaml(config)};
  for (const Product product : config.output.products) {
    request.asked[product].add(config.campaign.first,
                               config.campaign.first + (config.campaign.count - 1));
  }
  return request;
}

std::vector<std::string> conflicts(const Manifest& recorded, const Manifest& request) {
  std::vector<std::string> lines = config::differences(recorded.identity, request.identity);
  if (!lines.empty()) return lines;
  for (const auto& [index, contents] : request.inputs) {
    if (recorded.digests.contains(index) && recorded.digest(index) != request.digest(index)) {
      for (const auto& entry : contents) {
        lines.push_back(
            fmt::format("{}: the file may have changed (realization {})", entry.first, index));
      }
    }
    const auto before = recorded.inputs.find(index);
    if (before == recorded.inputs.end()) continue;
    for (const std::string& line : config::differences(before->second, contents)) {
      lines.push_back(fmt::format("{} (realization {})", line, index));
    }
  }
  return lines;
}

std::string conflict_message(const std::string& what, const std::vector<std::string>& conflicts) {
  constexpr std::size_t kMostLines = 40;
  std::string message =
      fmt::format("{} was made with another config or other input files:\n", what);
  for (std::size_t i = 0; i < std::min(conflicts.size(), kMostLines); ++i) {
    message += fmt::format("  {}\n", conflicts[i]);
  }
  if (conflicts.size() > kMostLines) {
    message += fmt::format("  and {} more\n", conflicts.size() - kMostLines);
  }
  return message + "Choose another output.directory, or pass --overwrite to remake what differs.";
}

Manifest merge(const std::optional<Manifest>& recorded, const Manifest& request,
               const config::Config& config, bool overwrite) {
  if (!recorded) return request;
  if (const auto lines = conflicts(*recorded, request); !lines.empty() && !overwrite) {
    throw std::invalid_argument(conflict_message(config.output.directory.string(), lines));
  }
  Manifest manifest = recorded->identity == request.identity
                          ? extended(*recorded, request)
                          : overwritten(*recorded, request, config);
  // The paths are the request's, since the input files may have moved.
  manifest.config_yaml = spanning_yaml(config, manifest);
  return manifest;
}

}  // namespace spinlens::campaign
