#include "campaign/run.hpp"

#include <fmt/format.h>

#include <stdexcept>
#include <system_error>

#include "prepared_campaign.hpp"
#include "record/directory.hpp"
#include "record/request.hpp"
#include "wording.hpp"
#include "workers/dispatch.hpp"
#include "workers/sizing.hpp"

namespace spinlens::campaign {
namespace {

/// Throws std::invalid_argument where not even one realization at a time fits.
WorkerAllocation fitting_allocation(const std::vector<PreparedCampaign>& campaigns,
                                    std::int64_t jobs, int threads,
                                    const MemoryAllowance& allowance) {
  WorkerAllocation allocation = allocate_for(campaigns, jobs, threads, allowance);
  if (const auto shortage = memory_shortage(allocation, allowance)) {
    throw std::invalid_argument(*shortage);
  }
  if (allocation.gpu_memory > 0) check_gpu_memory(allocation.gpu_memory);
  return allocation;
}

void open_directory(const PreparedCampaign& campaign, bool overwrite, const Execution& execution,
                    const Listener& listener) {
  const std::filesystem::path& directory = campaign.config.output.directory;
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error) throw std::system_error(error, "cannot make the directory " + directory.string());

  const Leftovers leftovers = clear_leftovers(directory);
  if (leftovers.removed > 0) {
    listener.note(fmt::format("{}: removed {} that a killed run had left", directory.string(),
                              counted(leftovers.removed, "temporary file")));
  }
  if (leftovers.undecided > 0) {
    listener.note(fmt::format(
        "{}: kept {} that another host may still be writing. After an hour without change, the "
        "next run removes them.",
        directory.string(), counted(leftovers.undecided, "temporary file")));
  }
  const auto take_on = [&](const std::optional<Manifest>& recorded) {
    return merge(recorded, campaign.request, campaign.config, overwrite);
  };
  update_manifest(directory, take_on, execution, kPatience,
                  [&](const std::filesystem::path& kept) { listener.warn(kept_warning(kept)); });
}

}  // namespace

Outcome run(const std::vector<config::Config>& configs, const RunOptions& options,
            Communicator& communicator, const Execution& execution, const Listener& listener) {
  spare_address_space();
  const int threads = execution.threads > 0 ? execution.threads : communicator.node().threads;
  const Execution shared{.threads = threads, .cancelled = execution.cancelled};
  const MemoryAllowance allowance = memory_allowance(communicator.node().ranks, threads);

  std::vector<PreparedCampaign> campaigns;
  communicator.together([&] {
    check_device(options.device);
    campaigns = prepare_campaigns(configs, options.device);
    fitting_allocation(campaigns, 1, threads, allowance);
  });
  communicator.by_leader([&] {
    for (PreparedCampaign& campaign : campaigns) check_inputs(campaign, 1, shared);
    report_remarks(campaigns, listener);
  });

  Outcome outcome;
  std::vector<Job> jobs;
  for (PreparedCampaign& campaign : campaigns) {
    list_work(campaign, options, communicator, shared, listener);
    for (const Pending& pending : campaign.pending) jobs.push_back({&campaign, pending});
    outcome.already_finished += campaign.tracked_indices - std::ssize(campaign.pending);
  }
  outcome.made = std::ssize(jobs);
  WorkerAllocation allocation;
  communicator.together([&] {
    const std::int64_t own_jobs = (outcome.made + communicator.size() - 1) / communicator.size();
    allocation = fitting_allocation(campaigns, own_jobs, threads, allowance);
  });

  // Nothing has been written so far.
  communicator.by_leader([&] {
    for (const PreparedCampaign& campaign : campaigns) {
      open_directory(campaign, options.overwrite, shared, listener);
    }
    if (jobs.empty()) return;
    const std::string ranks = fmt::format(", on each of {} ranks", communicator.size());
    listener.note(describe_allocation(allocation) + (communicator.size() > 1 ? ranks : ""));
    report_disk(campaigns, true, listener);
  });
  if (jobs.empty()) return outcome;
  dispatch(jobs, allocation, options.overwrite, communicator, shared, listener);
  communicator.by_leader([&] {
    for (const config::Config& config : configs) clear_leftovers(config.output.directory);
  });
  return outcome;
}

}  // namespace spinlens::campaign
