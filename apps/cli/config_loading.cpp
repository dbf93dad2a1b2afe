#include "config_loading.hpp"

#include <stdexcept>

#include "config/prepare.hpp"

namespace spinlens::cli {

config::ConfigSet load_configs(const Invocation& invocation) {
  const std::string file = invocation.operand.value_or("");
  if (file.empty() && (invocation.operand || !invocation.flag("set"))) {
    throw std::invalid_argument(
        "CONFIG is missing. Name a YAML file, or give at least --set lmax=N. 'spinlens init' "
        "prints "
        "a config to start from.");
  }
  return config::load(file, invocation.texts("set"));
}

campaign::Listener start_reporting(const config::ConfigSet& configs, const Invocation& invocation) {
  for (const std::string& warning : config::variant_warnings(configs)) Invocation::warn(warning);
  return {.note = [&invocation](const std::string& text) { invocation.note(text); },
          .warn = Invocation::warn};
}

}  // namespace spinlens::cli
