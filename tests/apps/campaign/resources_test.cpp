#include <doctest/doctest.h>

#include <cstdlib>
#include <map>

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
  for (const char* name :
       {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK", "SLURM_NTASKS", "SLURM_PROCID",
        "SLURM_STEP_ID", "SLURM_STEP_NUM_TASKS"}) {
    unsetenv(name);
  }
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
  CHECK(!launcher_with({{"SLURM_STEP_NUM_TASKS", "2"}}).offers_mpi);
  CHECK(launcher_with({{"SLURM_STEP_NUM_TASKS", "2"}, {"PMIX_RANK", "1"}}).offers_mpi);
}
