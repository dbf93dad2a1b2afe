#include "campaign/manifest.hpp"

#include <doctest/doctest.h>

#include <fstream>
#include <random>
#include <set>
#include <thread>

#include "record/directory.hpp"
#include "support/scratch.hpp"

using namespace spinlens;
using namespace spinlens::campaign;

namespace {

Manifest with_index(const std::optional<Manifest>& recorded, std::int64_t index) {
  Manifest manifest = recorded.value_or(Manifest{.version = "1", .config_yaml = "lmax: 8\n"});
  manifest.asked[Product::lensed_map].add(index, index);
  return manifest;
}

std::string recorded_indices(const Scratch& scratch) {
  return read_manifest(scratch.path).value().indices().describe();
}

}  // namespace

TEST_CASE("an index set holds what a plain set holds, in runs that do not touch") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    IndexSet runs;
    std::set<std::int64_t> plain;
    for (int step = 0; step < 8; ++step) {
      const auto first = static_cast<std::int64_t>(random() % 50);
      const auto last = first + static_cast<std::int64_t>(random() % 6);
      runs.add(first, last);
      for (std::int64_t index = first; index <= last; ++index) plain.insert(index);
    }
    CHECK(runs.indices() == std::vector(plain.begin(), plain.end()));
    for (int index = 0; index < 60; ++index) CHECK(runs.contains(index) == plain.contains(index));
    for (const auto& [first, last] : runs.runs()) CHECK(!plain.contains(last + 1));
  }
  CHECK(IndexSet({9, 0, 1, 2, 7, 10}).describe() == "0-2, 7, 9-10");
}

TEST_CASE("a manifest reads back as it was written, whatever text it holds") {
  Manifest manifest{.version = "0.10",
                    .variant = "0.010",
                    .identity = {{"lmax", "8"}, {"input.kappa_column", "\"a\": #b\nconfig: [é"}},
                    .inputs = {{100, {{"input.phi_alm", "content 0123"}}}},
                    .config_yaml = "lmax: 8\n\nspectra:\n  unlensed: \"/a b/#c\"\n"};
  manifest.asked[Product::phi_alm].add(100, 200);
  manifest.asked[Product::lensed_cl].add(5'000'000'000, 5'000'000'001);
  const Manifest read = parse_manifest(format_manifest(manifest));
  CHECK(read.version == manifest.version);
  CHECK(read.variant == manifest.variant);
  CHECK(read.identity == manifest.identity);
  CHECK(read.asked == manifest.asked);
  CHECK(read.inputs == manifest.inputs);
  CHECK(read.config_yaml == manifest.config_yaml);
}

TEST_CASE("a damaged manifest is refused, and not taken for an absent one") {
  const Scratch scratch;
  CHECK(!read_manifest(scratch.path));
  const std::string whole = format_manifest(with_index(std::nullopt, 3));
  std::string edited = whole;
  edited.replace(edited.find("{}"), 2, "{lmax: 9}");
  for (const std::string& text : {std::string(), whole.substr(0, whole.size() / 2), edited,
                                  std::string("[unclosed"), std::string("lmax: 8\n")}) {
    std::ofstream(scratch.path / kManifestName) << text;
    CHECK_THROWS_AS(read_manifest(scratch.path), std::invalid_argument);
  }
}

TEST_CASE("no flipped bit or cut changes what a manifest says, but for the version") {
  Manifest manifest = with_index(std::nullopt, 3);
  manifest.variant = "b";
  manifest.identity = {{"lmax", "8"}};
  manifest.inputs = {{3, {{"input.phi_alm", "content 0123"}}}};
  manifest.digests = {{2, "4567"}};
  const std::string whole = format_manifest(manifest);
  const auto is_harmless = [&](const std::string& text) {
    try {
      Manifest read = parse_manifest(text);
      read.version = manifest.version;
      return format_manifest(read) == whole;
    } catch (const std::exception&) {
      return true;
    }
  };
  for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
    std::string text = whole;
    text[bit / 8] = static_cast<char>(text[bit / 8] ^ (1 << bit % 8));
    CHECK_MESSAGE(is_harmless(text), text);
  }
  for (std::size_t size = 0; size < whole.size(); ++size) CHECK(is_harmless(whole.substr(0, size)));
}

TEST_CASE("a manifest with thousands of inputs reads back whole") {
  Manifest manifest = with_index(std::nullopt, 3);
  for (int index = 0; index < 2000; ++index) {
    manifest.inputs[index] = {{"input.phi_alm", "content " + std::to_string(index)}};
  }
  CHECK(parse_manifest(format_manifest(manifest)).inputs == manifest.inputs);
}

TEST_CASE("no update of a manifest is lost among writers that race") {
  const Scratch scratch;
  {
    std::vector<std::jthread> writers;
    writers.reserve(8);
    for (int writer = 0; writer < 8; ++writer) {
      writers.emplace_back([&, writer] {
        for (int index = writer; index < 32; index += 8) {
          update_manifest(scratch.path, [&](const auto& old) { return with_index(old, index); });
        }
      });
    }
  }
  CHECK(recorded_indices(scratch) == "0-31");
  CHECK(list_names(scratch.path) == std::vector<std::string>{"campaign.yaml"});
}

TEST_CASE("a writer that stalls neither blocks another nor undoes its update") {
  const Scratch scratch;
  bool has_stalled = false;
  update_manifest(scratch.path, [&](const auto& old) {
    if (!std::exchange(has_stalled, true)) {
      const auto overtake = [](const auto& current) { return with_index(current, 5); };
      update_manifest(scratch.path, overtake, {}, std::chrono::milliseconds(10));
    }
    return with_index(old, 1);
  });
  CHECK(recorded_indices(scratch) == "1, 5");
}
