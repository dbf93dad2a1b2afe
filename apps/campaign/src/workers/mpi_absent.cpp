#include "workers/mpi_communicator.hpp"

namespace spinlens::campaign {

ProcessManager native_manager() { return ProcessManager::none; }

MpiWorld join_mpi(const std::string& /*task*/) { return {}; }

}  // namespace spinlens::campaign
