#include "workers/cores.hpp"

#include <sched.h>
#include <strings.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/machine.hpp>

namespace spinlens::campaign {

CoreMask own_cores() {
#ifdef __linux__
  cpu_set_t cores;
  CoreMask mask(CPU_SETSIZE, '0');
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) return mask;
  for (std::size_t core = 0; core < mask.size(); ++core) {
    if (CPU_ISSET(core, &cores)) mask[core] = '1';
  }
  return mask;
#else
  return CoreMask(std::max(sysconf(_SC_NPROCESSORS_ONLN), 1L), '1');
#endif
}

int share_of_cores(const CoreMask& own, const std::vector<CoreMask>& node) {
  const auto cores = static_cast<int>(std::count(own.begin(), own.end(), '1'));
  if (threads_are_given() || cores == 0) return default_threads();
  double share = 0;
  for (std::size_t core = 0; core < own.size(); ++core) {
    if (own[core] != '1') continue;
    const auto users = std::count_if(node.begin(), node.end(),
                                     [core](const CoreMask& mask) { return mask[core] == '1'; });
    share += 1.0 / static_cast<double>(users);
  }
  // Pinning has already narrowed this thread's mask, but OpenMP remembers how wide it was.
  if (threads_are_pinned()) share *= static_cast<double>(default_threads()) / cores;
  return std::max(1, static_cast<int>(share + 1e-6));
}

int blind_share_of_cores(int tasks, int cores) {
  const int own = share_of_cores(own_cores(), {own_cores()});
  if (tasks <= 1 || threads_are_given()) return within_quota(own, tasks);
  return within_quota(std::clamp(cores / tasks, 1, own), tasks);
}

int within_quota(int threads, int tasks) {
  const std::optional<int> quota = cgroup_cores();
  if (!quota || threads_are_given()) return threads;
  return std::clamp(*quota / tasks, 1, threads);
}

void undo_default_binding() {
#ifdef __linux__
  const std::string ranks = environment_text("OMPI_COMM_WORLD_SIZE");
  if (ranks.empty() || std::strtol(ranks.c_str(), nullptr, 10) > 2 || threads_are_pinned()) return;
  for (const char* choice :
       {"OMPI_MCA_hwloc_base_binding_policy", "OMPI_MCA_rmaps_base_mapping_policy",
        "OMPI_MCA_hwloc_base_cpu_set", "OMPI_MCA_hwloc_base_cpu_list", "OMPI_MCA_orte_rankfile",
        "OMPI_MCA_rmaps_rank_file_path"}) {
    if (is_in_environment(choice)) return;
  }
  // Open MPI 4 sets this. Later ones do not pass on whether the user chose the binding.
  if (!is_in_environment("OMPI_MCA_orte_bound_at_launch")) return;
  cpu_set_t cores;
  if (sched_getaffinity(getppid(), sizeof cores, &cores) == 0) {
    sched_setaffinity(0, sizeof cores, &cores);
  }
#endif
}

bool threads_are_pinned() {
  const std::string bind = environment_text("OMP_PROC_BIND");
  if (!bind.empty()) return strcasecmp(bind.c_str(), "false") != 0;
  return is_in_environment("OMP_PLACES") || is_in_environment("GOMP_CPU_AFFINITY");
}

}  // namespace spinlens::campaign
