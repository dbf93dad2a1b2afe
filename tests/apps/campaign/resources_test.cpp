#include <doctest/doctest.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <map>

#include <spinlens/core/execution.hpp>

#include "workers/allocation.hpp"
#include "workers/cores.hpp"
#include "workers/launcher.hpp"

using namespace spinlens::campaign;

namespace {

constexpr std::size_t kGigabyte = 1'000'000'000;

Workload workload_of(std::int64_t jobs, int useful_threads) {
  return {jobs, useful_threads, [](int /*threads*/) { return 3 * kGigabyte; }, kGigabyte};
}

Launcher launcher_with(const std::map<std::string, std::string>& variables) {
  std::vector<std::string> inherited;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    for (const char* start : {"OMPI_", "PMI", "SLURM_", "MPI_"}) {
      if (text.starts_with(start)) inherited.emplace_back(text.substr(0, text.find('=')));
    }
  }
  for (const std::string& name : inherited) unsetenv(name.c_str());
  for (const auto& [name, value] : variables) setenv(name.c_str(), value.c_str(), 1);
  Launcher launcher = detect_launcher();
  for (const auto& [name, value] : variables) unsetenv(name.c_str());
  return launcher;
}

}  // namespace

TEST_CASE("small realizations run side by side, on all the threads") {
  CHECK(allocate_workers(workload_of(100, 1), 4, 100 * kGigabyte).workers ==
        std::vector{1, 1, 1, 1});
  CHECK(allocate_workers(workload_of(2, 1), 5, 100 * kGigabyte).workers == std::vector{3, 2});
  CHECK(allocate_workers(workload_of(100, 10), 32, 100 * kGigabyte).workers ==
        std::vector{11, 11, 10});
}

TEST_CASE("a single realization gets every thread and no second buffer") {
  const WorkerAllocation allocation = allocate_workers(workload_of(1, 1), 64, 100 * kGigabyte);
  CHECK(allocation.workers == std::vector{64});
  CHECK(allocation.buffers == 1);
  CHECK(allocation.memory / kGigabyte == 3);
}

TEST_CASE("workers and second buffers stay within the budget") {
  for (std::size_t budget = 4; budget < 40; ++budget) {
    const WorkerAllocation allocation =
        allocate_workers(workload_of(100, 1), 8, budget * kGigabyte);
    CHECK(allocation.memory <= budget * kGigabyte);
    CHECK(allocation.workers.size() == std::min<std::size_t>((budget - 1) / 3, 8));
    CHECK(allocation.memory / kGigabyte == allocation.workers.size() * (2 + allocation.buffers));
  }
  CHECK(allocate_workers(workload_of(2, 8), 8, 100 * kGigabyte).buffers == 2);
  CHECK(allocate_workers(workload_of(100, 1), 8, 0).workers == std::vector{8});
}

TEST_CASE("many small files may wait for the disk at once") {
  Workload workload = workload_of(100, 1);
  CHECK(allocate_workers(workload, 2, 100 * kGigabyte).buffers == 2);
  workload.product_memory = 100'000;
  CHECK(allocate_workers(workload, 2, 100 * kGigabyte).buffers == 8);
}

TEST_CASE("ranks divide the cores that they have in common") {
  for (const char* name : {"OMP_NUM_THREADS", "OMP_PROC_BIND", "OMP_PLACES"}) unsetenv(name);
  const CoreMask all = "111111";
  CHECK(share_of_cores(all, {all}) == 6);
  CHECK(share_of_cores(all, {all, all, all}) == 2);
  CHECK(share_of_cores(all, std::vector(7, all)) == 1);
  CHECK(share_of_cores("111100", {"111100", "111100", "000011"}) == 2);
  CHECK(share_of_cores("000111", {"111000", "000111"}) == 3);
}

TEST_CASE("a batch script is one task, and a step is as many as it has") {
  CHECK(launcher_with({}).tasks == 1);
  CHECK(launcher_with({{"PMI_SIZE", "8"}, {"SPINLENS_MPI", "off"}}).tasks == 1);
  CHECK(launcher_with({{"SLURM_NTASKS", "8"}, {"SLURM_PROCID", "0"}}).tasks == 1);
  CHECK(launcher_with({{"SLURM_NTASKS", "8"}, {"SLURM_STEP_NUM_TASKS", "1"}}).tasks == 1);
  CHECK(launcher_with({{"SLURM_NTASKS", "8"}, {"SLURM_STEP_ID", "0"}}).tasks == 8);
  CHECK(launcher_with({{"SLURM_STEP_NUM_TASKS", "2"}, {"OMPI_COMM_WORLD_SIZE", "8"}}).tasks == 8);
  CHECK(launcher_with({{"SLURM_STEP_NUM_TASKS", "2"}}).manager == ProcessManager::none);
  CHECK(launcher_with({{"SLURM_STEP_NUM_TASKS", "2"}, {"PMIX_RANK", "1"}}).manager ==
        ProcessManager::pmix);
}

TEST_CASE("the batch, extern and interactive steps of Slurm are one task each") {
  for (const char* variable : {"SLURM_STEP_ID", "SLURM_STEPID"}) {
    const auto in_step = [&](const char* id, const char* size) {
      return launcher_with({{variable, id}, {size, "8"}, {"SLURM_TASKS_PER_NODE", "8"}});
    };
    // A job that is submitted from a step inherits that step's size.
    for (const char* size : {"SLURM_NTASKS", "SLURM_STEP_NUM_TASKS"}) {
      for (const char* id : {"-4", "-5", "-6", "4294967292", "4294967291", "4294967290", "batch"}) {
        CAPTURE(std::string(id));
        CHECK(in_step(id, size).is_alone());
        CHECK(in_step(id, size).local_tasks == 1);
      }
      for (const char* id : {"0", "17", "3000000000"}) CHECK(in_step(id, size).local_tasks == 8);
    }
  }
  CHECK(launcher_with({{"SLURM_STEP_ID", "-5"}, {"OMPI_COMM_WORLD_SIZE", "8"}}).tasks == 8);
}

TEST_CASE("a variable that is empty or blank counts as unset") {
  for (const char* blank : {"", " \t"}) {
    CHECK(launcher_with({{"SLURM_NTASKS", "8"}, {"SLURM_STEP_ID", blank}}).is_alone());
    CHECK(launcher_with({{"PMIX_RANK", blank}, {"PMI_RANK", blank}}).is_alone());
    CHECK(launcher_with({{"SLURM_STEP_NUM_TASKS", "4"}, {"SLURM_PTY_PORT", blank}}).tasks == 4);
    const std::array names{"OMP_NUM_THREADS", "OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY"};
    for (const char* name : names) setenv(name, blank, 1);
    CHECK_FALSE(threads_are_pinned());
    const CoreMask all(1002, '1');
    CHECK(share_of_cores(all, {all, all}) == 501);
    for (const char* name : names) unsetenv(name);
  }
}

TEST_CASE("OMP_NUM_THREADS decides only if OpenMP accepts it") {
  for (const auto& [text, is_given] :
       std::map<std::string, bool>{{"0", false}, {"all", false}, {" 3 ", true}, {"4,2", true}}) {
    setenv("OMP_NUM_THREADS", text.c_str(), 1);
    const CoreMask all(1002, '1');
    CHECK(share_of_cores(all, {all, all}) == (is_given ? spinlens::default_threads() : 501));
  }
  unsetenv("OMP_NUM_THREADS");
}

TEST_CASE("a command in the shell of srun --pty is alone, but not one that it launches") {
  const auto in_shell = [](std::map<std::string, std::string> variables) {
    variables.insert(
        {{"SLURM_PTY_PORT", "40000"}, {"SLURM_STEP_NUM_TASKS", "4"}, {"SLURM_PROCID", "0"}});
    return launcher_with(variables);
  };
  CHECK(in_shell({}).is_alone());
  CHECK(in_shell({{"PMI_SIZE", "4"}, {"PMI_RANK", "0"}}).is_alone());
  CHECK(in_shell({{"PMIX_RANK", "0"}, {"PMIX_NAMESPACE", "slurm.pmix.7.0"}}).is_alone());
  CHECK(in_shell({{"SLURM_TASK_PID", std::to_string(getpid())}}).tasks == 4);
  CHECK(in_shell({{"SLURM_PROCID", "2"}}).tasks == 4);
  CHECK(in_shell({{"OMPI_COMM_WORLD_SIZE", "3"}}).tasks == 3);
  CHECK(in_shell({{"PMI_SIZE", "3"}, {"MPI_LOCALNRANKS", "3"}}).tasks == 3);
  CHECK(!in_shell({{"PMIX_RANK", "0"}, {"PMIX_NAMESPACE", "prterun-node-1@1"}}).is_alone());
}

TEST_CASE("a launcher that gives only a rank has started at least that many tasks") {
  CHECK(!launcher_with({{"PMIX_RANK", "0"}}).is_alone());
  CHECK(launcher_with({{"PMIX_RANK", "5"}}).tasks == 6);
  CHECK(launcher_with({{"PMI_PORT", "node:1"}, {"PMI_ID", "2"}}).tasks == 3);
  CHECK(launcher_with({{"PMI_PORT", "node:1"}, {"PMI_ID", "0"}, {"MPI_LOCALNRANKS", "4"}}).tasks ==
        4);
}

TEST_CASE("the tasks on this node are those that the launcher lists for it") {
  const auto on_node = [](const char* node) {
    return launcher_with({{"PMI_SIZE", "11"},
                          {"SLURM_STEP_TASKS_PER_NODE", "4(x2),3"},
                          {"SLURM_NODEID", node}})
        .local_tasks;
  };
  CHECK(on_node("1") == 4);
  CHECK(on_node("2") == 3);
  CHECK(launcher_with({{"PMI_SIZE", "64"}, {"MPI_LOCALNRANKS", "8"}}).local_tasks == 8);
  CHECK(launcher_with({{"SLURM_NTASKS", "8"}, {"SLURM_TASKS_PER_NODE", "8"}}).local_tasks == 1);
}
