#include "workers/mpi_communicator.hpp"

namespace spinlens::campaign {

bool has_mpi() { return false; }

MpiWorld join_mpi(const std::string& /*task*/) { return {}; }

}  // namespace spinlens::campaign
