#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "config/buffer.hpp"
#include "config/config.hpp"

namespace spinlens::config {

/// All that one config describes: a campaign, or one for each variant.
struct ConfigSet {
  /// The config without its variants, whose output.directory holds theirs. Beside variants it is
  /// only printed. The first of them then stands in if lmax is missing, and gives the automatic
  /// buffer.
  Config base;
  /// What runs: the variants in the order written, or else the base config alone.
  std::vector<Config> runs;

  [[nodiscard]] bool has_variants() const { return !runs.front().variant.empty(); }
  /// Throws Error, which lists the variants, if there is none of that name.
  [[nodiscard]] const Config& variant(std::string_view name) const;
};

/// Reads a YAML file, or nothing if `file` is empty, and applies `--set` overrides ("key=value").
/// Checks every value of every variant, and opens none of the files that they name but the
/// spectra, where lmax_buffer is null or auto.
/// Throws Error with the file, line, column, key and cause.
ConfigSet load(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

/// A config that is not in a file of its own: a stored one, or a Python dict as YAML or JSON.
struct ConfigText {
  std::string yaml;
  /// What messages call it.
  std::string name = "config";
  /// What its paths are relative to. Empty for the working directory.
  std::filesystem::path directory;
  /// Where spectra.unlensed or spectra.tensor has one of these names, it means these arrays.
  std::map<std::string, std::shared_ptr<const Spectra>> spectra;
  /// False where the user never saw the text, so that lines and columns would only confuse.
  bool cite_lines = true;
  /// Where a path of a table or a field is one of these names, it means that array.
  NamedArrays arrays;
  /// Gives `lmax_buffer: auto` its number.
  std::function<int(const Config&)> choose_buffer = automatic_buffer;
};

ConfigSet load_text(const ConfigText& text, const std::vector<std::string>& overrides = {});

}  // namespace spinlens::config
