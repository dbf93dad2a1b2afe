#include "config/write.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/words.hpp"
#include "keys/keys.hpp"

namespace spinlens::config {
namespace {

std::string_view indent_of(const Key& key) { return key.section().empty() ? "" : "  "; }

// The line that opens a key's section, if the key is the first of it.
std::string section_line(const Key& key) {
  const bool opens = &key != &all_keys().front() && (&key - 1)->section() != key.section();
  return opens ? fmt::format("{}:\n", key.section()) : "";
}

std::string write_config(const Config& config, bool with_directory, const std::string& variants) {
  std::string yaml;
  for (const Key& key : all_keys()) {
    yaml += section_line(key);
    if (!key.applies_to(config) || (key.name == kDirectoryKey && !with_directory)) continue;
    const bool is_object = key.name == kGridTypeKey && config.geometry;
    const std::string value = is_object ? "a grid object" : key.write(config);
    yaml += key.name == kVariantsKey ? variants
                                     : fmt::format("{}{}: {}\n", indent_of(key), key.leaf(), value);
  }
  return yaml;
}

std::string write_variant(const Config& variant, const Config& base) {
  std::string lines;
  for (const Key& key : all_keys()) {
    if (!key.applies_to(variant) || key.name == kDirectoryKey) continue;
    const std::string value = key.write(variant);
    if (!key.applies_to(base) || value != key.write(base)) {
      lines += fmt::format("\n      {}: {}", key.name, value);
    }
  }
  return fmt::format("    {}:{}\n", yaml_string(variant.variant), lines.empty() ? " {}" : lines);
}

// Comment lines of at most 100 columns.
std::string comment(std::string_view text, std::string_view indent) {
  const std::size_t width = 98 - indent.size();
  std::string lines;
  while (!text.empty()) {
    const std::size_t length = text.size() <= width ? text.size() : text.rfind(' ', width);
    lines += fmt::format("{}# {}\n", indent, text.substr(0, length));
    text = trim(text.substr(length));
  }
  return lines;
}

// The default as a user would write it.
std::string shown_default(const Key& key) {
  if (key.name == "output.products") return fmt::format("[{}]", key.fallback.text);
  return std::string(key.fallback.derive ? "null" : key.fallback.text);
}

std::string full_help(const Key& key) {
  if (!key.grid_type) return key.help;
  return fmt::format("{} For {} grids.", key.help, grid_type_name(*key.grid_type));
}

}  // namespace

std::string to_yaml(const ConfigSet& configs) {
  if (!configs.has_variants()) return write_config(configs.base, true, "  variants: {}\n");
  std::string variants = "  variants:\n";
  for (const Config& run : configs.runs) variants += write_variant(run, configs.base);
  return write_config(configs.base, true, variants);
}

std::string to_yaml(const Config& config) { return write_config(config, false, ""); }

std::string realization_yaml(const Config& config, std::int64_t index) {
  Config one = config;
  one.campaign.first = index;
  one.campaign.count = 1;
  return to_yaml(one);
}

std::string starter_yaml() {
  std::string yaml =
      "# A spinlens config. Only lmax is required; every other value shown is the default.\n"
      "# Paths are relative to this file. Try `spinlens check FILE`, then `spinlens run FILE`.\n\n";
  for (const Key& key : all_keys()) {
    if (const std::string section = section_line(key); !section.empty()) yaml += '\n' + section;
    std::string help = fmt::format("{} Takes {}.", full_help(key), key.description);
    if (key.fallback.derive) help += fmt::format(" If null, {}.", key.fallback.text);
    const bool is_active = key.grid_type.value_or(GridType::healpix) == GridType::healpix;
    yaml += comment(help, indent_of(key));
    yaml += fmt::format("{}{}{}: {}\n", indent_of(key), is_active ? "" : "# ", key.leaf(),
                        key.fallback.text.empty() ? "1024" : shown_default(key));
  }
  return yaml;
}

std::string reference_markdown() {
  std::string table = "| Key | Takes | Default | Meaning |\n|---|---|---|---|\n";
  std::vector<Key> keys = all_keys();
  keys.insert(std::ranges::find(keys, kForegroundsKey, &Key::name) + 1, foreground_keys().begin(),
              foreground_keys().end());
  for (const Key& key : keys) {
    std::string fallback = fmt::format("`{}`", shown_default(key));
    if (key.fallback.derive) fallback = key.fallback.text;
    if (key.fallback.text.empty()) fallback = "required";
    table += fmt::format("| `{}` | {} | {} | {} |\n", key.name, key.description, fallback,
                         full_help(key));
  }
  return table;
}

}  // namespace spinlens::config
