// Any text is refused with an Error, or loads to a config whose resolved YAML loads to the same.
#include <cstdint>
#include <cstdlib>
#include <optional>

#include "config/load.hpp"
#include "config/prepare.hpp"
#include "config/write.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace spinlens::config;
  // What follows a NUL is an override.
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  const std::size_t end = bytes.find('\0');
  std::vector<std::string> overrides;
  if (end != std::string::npos) overrides.push_back(bytes.substr(end + 1));

  std::optional<ConfigSet> study;
  try {
    ConfigText text{bytes.substr(0, end)};
    // The true rule would open whatever path the text names.
    text.choose_buffer = [](const Config& config) { return config.lmax; };
    study = load_text(text, overrides);
  } catch (const Error&) {
    return 0;
  }
  variant_warnings(*study);
  const std::string yaml = to_yaml(*study);
  if (to_yaml(load_text({yaml})) != yaml) std::abort();
  return 0;
}
