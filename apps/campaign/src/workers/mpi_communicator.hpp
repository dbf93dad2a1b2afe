#pragma once

#include <memory>
#include <string>

#include "campaign/communicator.hpp"
#include "workers/launcher.hpp"

namespace spinlens::campaign {

struct MpiWorld {
  /// All the ranks that MPI sees, whatever their task.
  int size = 1;
  /// Those with this one's task. Null in a build without MPI.
  std::unique_ptr<Communicator> communicator;
};

/// What our MPI is sure to work under. It is `none` in a build without MPI.
ProcessManager native_manager();

/// Starts MPI, which ends with the communicator. A process can do so only once.
MpiWorld join_mpi(const std::string& task);

}  // namespace spinlens::campaign
