#include <fmt/format.h>

#include "commands.hpp"
#include "config/write.hpp"
#include "config_loading.hpp"

namespace spinlens::cli {
namespace {

int check_configs(const Invocation& invocation) {
  const config::ConfigSet configs = load_configs(invocation);
  campaign::check(configs.runs, invocation.execution(), start_reporting(configs, invocation));
  fmt::print("{}", config::to_yaml(configs));
  return kDone;
}

}  // namespace

Command check_command() {
  return {
      .name = "check",
      .summary = "Read every input, print the resolved config, and estimate memory and disk",
      .details =
          "The config goes to standard output and the rest to standard error. Nothing is written.",
      .operand = "CONFIG",
      .operand_is_optional = true,
      .options = {set_option()},
      .run = check_configs};
}

}  // namespace spinlens::cli
