#include "workers/launcher.hpp"

#include <strings.h>

#include <charconv>
#include <cstdlib>
#include <string_view>

namespace spinlens::campaign {
namespace {

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

/// 0 unless the variable starts with a number.
int number_in(const char* variable) {
  const char* value = std::getenv(variable);
  const std::string_view text = value == nullptr ? "" : value;
  int number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

}  // namespace

Launcher detect_launcher() {
  // A child of an MPI program inherits its variables, and would take its place in the job.
  const char* choice = std::getenv("SPINLENS_MPI");
  if (choice != nullptr && strcasecmp(choice, "off") == 0) return {};
  // Inside a Slurm job mpirun starts its daemons by srun, so its own count comes first.
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (number_in(variable) > 0) return {number_in(variable), variable, true};
  }
  // A batch script sees SLURM_NTASKS too, but it is one process and no step.
  const bool is_step = is_set("SLURM_STEP_ID") || number_in("SLURM_PROCID") > 0;
  for (const char* variable : {"SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"}) {
    if (number_in(variable) > 0) {
      return {number_in(variable), variable, is_set("PMIX_RANK") || is_set("PMI_RANK")};
    }
    if (!is_step) break;
  }
  return {};
}

}  // namespace spinlens::campaign
