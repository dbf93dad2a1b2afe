#pragma once

#include <string>
#include <vector>

namespace spinlens::campaign {

/// '1' for each core that a process may use, and '0' for the others.
using CoreMask = std::string;

CoreMask own_cores();

/// The threads for a process, given the masks of all the ranks on its node, its own included.
/// OMP_NUM_THREADS decides where it is set.
int share_of_cores(const CoreMask& own, const std::vector<CoreMask>& node);

/// The same for one of `tasks` processes that cannot ask each other, and have `cores` between them.
int blind_share_of_cores(int tasks, int cores);

/// Lowers a share of the cores to that of a cgroup's CPU quota, which `tasks` processes divide.
int within_quota(int threads, int tasks);

/// Unless told otherwise, Open MPI binds each of one or two ranks to a single core, which would
/// leave the rest of the node idle. This gives such a rank the cores of its launcher.
void undo_default_binding();

/// Whether OpenMP is told to pin its threads. It then pins every worker's to the same cores.
bool threads_are_pinned();

}  // namespace spinlens::campaign
