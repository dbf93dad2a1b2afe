#include "workers/sizing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include <spinlens/core/mask.hpp>
#include <spinlens/lensing/simulator.hpp>

#include "record/directory.hpp"
#include "record/stored.hpp"
#include "wording.hpp"
#include "workers/cores.hpp"

namespace spinlens::campaign {
namespace {

/// "1.20 GB", in powers of 1000.
std::string describe_bytes(double bytes) {
  constexpr std::array kUnits{"kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  double value = bytes / 1000;
  for (; value >= 999.5 && unit + 1 < kUnits.size(); ++unit) value /= 1000;
  const int decimals = static_cast<int>(value < 99.95) + static_cast<int>(value < 9.995);
  return fmt::format("{:.{}f} {}", value, decimals, kUnits[unit]);
}

/// The costs of an index and of an input are measured: each is held in several lists and copies of
/// the manifest while a run is planned. An input's path is held once.
std::size_t record_memory(const PreparedCampaign& campaign) {
  constexpr std::size_t kPerIndex = 340, kPerInput = 780, kPerCampaign = 20'000;
  constexpr std::size_t kPerDegree = 7 * sizeof(double);
  std::size_t path = 0;
  for (const config::InputFile& file : campaign.config.indexed_files())
    path = std::max(path, file.pattern.pattern.size());
  const SkyModel& model = campaign.settings.model;
  return kPerCampaign + kPerDegree * (model.unlensed.lmax() + model.tensor.lmax() + 2) +
         kPerIndex * campaign.tracked_indices + (kPerInput + path) * campaign.tracked_inputs;
}

/// Of the mask and the maps of depth and hits, which all workers share.
std::size_t map_memory(const Settings& settings) {
  std::set<const std::vector<double>*> maps;
  for (const Observation& observation : observations_of(settings)) {
    maps.insert({observation.instrument->depth_map.get(), observation.instrument->hits_map.get()});
  }
  maps.insert({settings.instrument.depth_map.get(), settings.instrument.hits_map.get()});
  maps.erase(nullptr);
  const Mask* mask = settings.mask ? settings.mask.get() : settings.grid.mask();
  return maps.size() * pixel_count(settings.grid) * sizeof(double) +
         (mask != nullptr ? mask->memory() : 0);
}

/// Separate realizations share cores better than one realization's threads do, so a thread is
/// added only for each 512 multipoles, or as many rings.
int useful_threads(const PreparedCampaign& campaign) {
  constexpr double kSizePerThread = 512;
  const double rings = std::sqrt(static_cast<double>(pixel_count(campaign.settings.grid)) / 3);
  return static_cast<int>(std::max<double>(campaign.settings.band_limit(), rings) / kSizePerThread);
}

}  // namespace

WorkerAllocation allocate_for(const std::vector<PreparedCampaign>& campaigns, std::int64_t jobs,
                              int threads, const MemoryAllowance& allowance) {
  // CUDA and its libraries take this much of the host's memory. Realizations take turns with a GPU.
  constexpr std::size_t kCudaMemory = std::size_t{512} << 20;
  const bool uses_gpu = campaigns.front().settings.lensing.device == Device::gpu;
  Workload workload{.jobs = jobs, .useful_threads = uses_gpu || threads_are_pinned() ? threads : 1};
  if (uses_gpu) workload.shared_memory = kCudaMemory;
  for (const PreparedCampaign& campaign : campaigns) {
    workload.useful_threads = std::max(workload.useful_threads, useful_threads(campaign));
    std::size_t bytes = 0;
    for (const Product product : with_companions(campaign.products)) {
      bytes += product_bytes(product, campaign.settings);
      workload.may_overlap &= !comes_in_parts(product, campaign.settings);
    }
    workload.product_memory = std::max(workload.product_memory, bytes);
    workload.shared_memory += record_memory(campaign) + map_memory(campaign.settings);
  }
  workload.worker_memory = [&](int worker_threads) {
    std::size_t most = 0;
    for (const PreparedCampaign& campaign : campaigns) {
      const std::size_t own = estimate_memory(campaign.settings, campaign.products, worker_threads);
      const bool has_foregrounds = campaign.config.use_of(campaign.products).has_foregrounds;
      most = std::max(
          {most, campaign.reading_memory, campaign.input_memory.peak(own, has_foregrounds)});
    }
    return most + storage::kWorkingMemory;
  };
  // What is only for speed leaves room for the estimate's error and for the files' page cache.
  WorkerAllocation allocation = allocate_workers(workload, threads, allowance.free / 3 * 2);
  for (const PreparedCampaign& one : campaigns) {
    if (!uses_gpu) break;
    allocation.gpu_memory = std::max(allocation.gpu_memory,
                                     plan_memory(one.settings, one.products, threads).gpu_peak());
  }
  return allocation;
}

std::optional<std::string> memory_shortage(const WorkerAllocation& allocation,
                                           const MemoryAllowance& allowance) {
  if (allocation.memory <= allowance.limit) return std::nullopt;
  return fmt::format(
      "a realization needs about {} of memory, but this process may use {} (the limit of {}). Ask "
      "for more memory, or for fewer ranks or products, a lower lmax or a coarser grid.",
      describe_bytes(static_cast<double>(allocation.memory)),
      describe_bytes(static_cast<double>(allowance.limit)), allowance.cause);
}

void report_disk(const std::vector<PreparedCampaign>& campaigns, bool is_run,
                 const Listener& listener) {
  std::int64_t count = 0;
  double bytes = 0;
  for (const PreparedCampaign& one : campaigns) {
    const std::int64_t own = is_run ? std::ssize(one.pending) : one.config.campaign.count;
    count += own;
    bytes += static_cast<double>(own) *
             static_cast<double>(storage::estimate_disk(one.config, one.settings, one.products));
  }
  const auto each = count > 1 ? " of " + describe_bytes(bytes / static_cast<double>(count)) : "";
  listener.note(fmt::format("estimated disk: {}, for {}{}", describe_bytes(bytes),
                            counted(count, "realization"), is_run ? " to make" : each));

  const std::filesystem::path& directory = campaigns.front().config.output.directory;
  std::error_code unknown;
  const auto space = std::filesystem::space(nearest_existing(directory), unknown);
  const auto free = static_cast<double>(space.available);
  if (unknown || bytes <= free) return;
  listener.warn(fmt::format("the realizations need about {} of disk, but {} has {} free",
                            describe_bytes(bytes), directory.string(), describe_bytes(free)));
}

std::string describe_allocation(const WorkerAllocation& allocation) {
  const auto on_gpu = static_cast<double>(allocation.gpu_memory);
  return fmt::format(
      "estimated memory: {}{}, for {} at a time on {}{}",
      describe_bytes(static_cast<double>(allocation.memory)),
      on_gpu > 0 ? fmt::format(" and {} on the GPU", describe_bytes(on_gpu)) : "",
      counted(std::ssize(allocation.workers), "realization"),
      counted(std::accumulate(allocation.workers.begin(), allocation.workers.end(), 0), "thread"),
      allocation.buffers > 1 ? ", each written while the next is computed" : "");
}

}  // namespace spinlens::campaign
