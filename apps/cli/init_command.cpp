#include <fmt/format.h>

#include "commands.hpp"
#include "config/write.hpp"

namespace spinlens::cli {

Command init_command() {
  return {.name = "init",
          .summary = "Print a commented config with every key, which runs as it is",
          .details = "Start a config with: spinlens init > survey.yaml\n",
          .run = [](const Invocation& /*invocation*/) {
            fmt::print("{}", config::starter_yaml());
            return kDone;
          }};
}

}  // namespace spinlens::cli
