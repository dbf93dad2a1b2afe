#pragma once

#include <string>

namespace spinlens::campaign {

/// What the environment says of mpirun, mpiexec or srun.
struct Launcher {
  int tasks = 1;
  /// The environment variable that gave `tasks`.
  std::string variable;
  /// False for an srun without PMI, under which MPI_Init may abort.
  bool offers_mpi = false;
};

Launcher detect_launcher();

}  // namespace spinlens::campaign
