#include "workers/launcher.hpp"

#include <fmt/format.h>
#include <strings.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <sstream>
#include <string_view>

#include <spinlens/core/machine.hpp>

namespace spinlens::campaign {
namespace {

/// 0 unless the text starts with a number.
int leading_number(std::string_view text) {
  int number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

int number_in(const char* variable) { return leading_number(environment_text(variable)); }

/// `srun --pty bash` starts several tasks, but a command that is typed into it runs only once.
/// A further srun from that shell inherits SLURM_PTY_PORT, but its tasks have no terminal.
bool is_typed_into_slurm_shell() {
  if (!is_in_environment("SLURM_PTY_PORT") || number_in("SLURM_PROCID") > 0) return false;
  const int task = number_in("SLURM_TASK_PID");
  if (task == getpid()) return false;
  std::error_code unknown;
  const auto input = std::filesystem::read_symlink(fmt::format("/proc/{}/fd/0", task), unknown);
  return unknown || input.string().starts_with("/dev/pts/");
}

/// The variable that gives the number of tasks of the step that srun has started, if it has.
const char* slurm_step_size() {
  std::string id = environment_text("SLURM_STEP_ID");
  if (id.empty()) id = environment_text("SLURM_STEPID");
  // A batch script, the extern step and the shell of salloc are one process each. Their ids are
  // among the last of 32 bits, which Slurm may print as negative.
  constexpr std::uint32_t kLastRealStep = 0xfffffff0;
  std::uint32_t number = 0;
  const bool is_real =
      std::from_chars(id.data(), id.data() + id.size(), number).ec == std::errc{} &&
      number <= kLastRealStep;
  if (!id.empty() && !is_real) return nullptr;
  if (number_in("SLURM_STEP_NUM_TASKS") > 0) return "SLURM_STEP_NUM_TASKS";
  // Earlier versions give a batch script no id, but SLURM_NTASKS all the same.
  const bool is_step = is_real || number_in("SLURM_PROCID") > 0;
  return is_step && number_in("SLURM_NTASKS") > 0 ? "SLURM_NTASKS" : nullptr;
}

Launcher of_size(const char* variable, ProcessManager manager) {
  return {.tasks = number_in(variable), .variable = variable, .manager = manager};
}

Launcher of_rank(const char* variable, ProcessManager manager) {
  const int least = std::max(number_in(variable) + 1, number_in("MPI_LOCALNRANKS"));
  return {.tasks = least, .says_tasks = false, .variable = variable, .manager = manager};
}

/// An MPI's own launcher. Inside a Slurm job it starts its daemons by srun, so it comes first.
std::optional<Launcher> mpi_launcher() {
  using enum ProcessManager;
  if (number_in("OMPI_COMM_WORLD_SIZE") > 0) return of_size("OMPI_COMM_WORLD_SIZE", pmix);
  if (is_in_environment("MPI_LOCALNRANKS") && number_in("PMI_SIZE") > 0)
    return of_size("PMI_SIZE", pmi);
  if (is_in_environment("PMI_PORT") && is_in_environment("PMI_ID")) return of_rank("PMI_ID", pmi);
  const std::string job = environment_text("PMIX_NAMESPACE");
  if (is_in_environment("PMIX_RANK") && !job.empty() && !job.starts_with("slurm")) {
    return of_rank("PMIX_RANK", pmix);
  }
  return std::nullopt;
}

Launcher any_launcher() {
  using enum ProcessManager;
  if (const auto launcher = mpi_launcher()) return *launcher;
  if (is_typed_into_slurm_shell()) return {};
  if (number_in("PMI_SIZE") > 0) return of_size("PMI_SIZE", pmi);
  const ProcessManager manager = is_in_environment("PMIX_RANK")  ? pmix
                                 : is_in_environment("PMI_RANK") ? pmi
                                                                 : none;
  if (const char* variable = slurm_step_size()) return of_size(variable, manager);
  if (manager == none) return {};
  return of_rank(manager == pmix ? "PMIX_RANK" : "PMI_RANK", manager);
}

/// This node's entry in a list such as "4(x2),3". 0 if it has none.
int slurm_local_tasks(const char* variable) {
  std::istringstream list(environment_text(variable));
  int node = number_in("SLURM_NODEID");
  for (std::string entry; std::getline(list, entry, ',');) {
    const std::size_t times = entry.find("(x");
    node -= times == std::string::npos ? 1 : leading_number(entry.substr(times + 2));
    if (node < 0) return leading_number(entry);
  }
  return 0;
}

int local_tasks(const Launcher& launcher) {
  for (const int count :
       {number_in("OMPI_COMM_WORLD_LOCAL_SIZE"), number_in("MPI_LOCALNRANKS"),
        number_in("PMI_LOCAL_SIZE"), slurm_local_tasks("SLURM_STEP_TASKS_PER_NODE"),
        slurm_local_tasks("SLURM_TASKS_PER_NODE")}) {
    if (count > 0) return launcher.says_tasks ? std::min(count, launcher.tasks) : count;
  }
  const int nodes = std::max({number_in("SLURM_STEP_NUM_NODES"), number_in("SLURM_NNODES"), 1});
  return std::min((launcher.tasks + nodes - 1) / nodes, launcher.local_cores);
}

}  // namespace

Launcher detect_launcher() {
  // A child of an MPI program inherits its variables, and would take its place in the job.
  if (strcasecmp(environment_text("SPINLENS_MPI").c_str(), "off") == 0) return {};
  Launcher launcher = any_launcher();
  const int allocated = number_in("SLURM_CPUS_ON_NODE");
  launcher.local_cores =
      allocated > 0 ? allocated : static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN));
  launcher.local_tasks = local_tasks(launcher);
  return launcher;
}

}  // namespace spinlens::campaign
