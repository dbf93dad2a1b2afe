#pragma once

#include <string>

namespace spinlens::campaign {

/// How a launcher offers to connect its tasks. MPI_Init may abort under one that its MPI lacks.
enum class ProcessManager { none, pmi, pmix };

/// What the environment says of mpirun, mpiexec, prterun or srun.
struct Launcher {
  /// The tasks that it started. Where it does not say, the least that they can be.
  int tasks = 1;
  bool says_tasks = true;
  /// The environment variable that gave `tasks`.
  std::string variable;
  ProcessManager manager = ProcessManager::none;
  /// The tasks on this node, and the cores that it gives them all.
  int local_tasks = 1, local_cores = 1;

  [[nodiscard]] bool is_alone() const { return says_tasks && tasks <= 1; }
};

Launcher detect_launcher();

}  // namespace spinlens::campaign
