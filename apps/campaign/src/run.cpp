#include "campaign/run.hpp"

#include <fmt/format.h>

#include <stdexcept>
#include <system_error>

#include "prepared_campaign.hpp"
#include "record/directory.hpp"
#include "record/manifest_update.hpp"
#include "record/request.hpp"
#include "record/work_list.hpp"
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
  return allocation;
}

std::vector<Job> list_jobs(std::vector<PreparedCampaign>& campaigns,
                           const std::vector<WorkList>& work) {
  std::vector<Job> jobs;
  for (std::size_t i = 0; i < work.size(); ++i) {
    campaigns[i].tracked_indices = std::ssize(work[i].pending) + work[i].already_finished;
    for (const auto& entry : work[i].merged.inputs) {
      campaigns[i].tracked_inputs += std::ssize(entry.second);
    }
    for (const Pending& pending : work[i].pending) {
      jobs.push_back({&campaigns[i], &work[i].merged, pending});
      campaigns[i].products.merge(work[i].merged.products(pending.index));
    }
  }
  return jobs;
}

void report_sizes(const std::vector<PreparedCampaign>& campaigns, const std::vector<WorkList>& work,
                  const WorkerAllocation& allocation, const Communicator& communicator,
                  const Listener& listener) {
  const std::string ranks =
      communicator.size() > 1 ? fmt::format(", on each of {} ranks", communicator.size()) : "";
  listener.note(describe_allocation(allocation) + ranks);
  double bytes = 0;
  std::int64_t count = 0;
  for (std::size_t i = 0; i < work.size(); ++i) {
    count += std::ssize(work[i].pending);
    bytes += campaigns[i].disk(std::ssize(work[i].pending));
  }
  listener.note(fmt::format("estimated disk: {}, for {} to make", describe_bytes(bytes),
                            counted(count, "realization")));
  if (const auto shortage = disk_shortage(bytes, campaigns.front().config.output.directory)) {
    listener.warn(*shortage);
  }
}

void open_directory(const config::Config& config, const Manifest& request, bool overwrite,
                    const Execution& execution, const Listener& listener) {
  const std::filesystem::path& directory = config.output.directory;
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
    return merge(recorded, request, config, overwrite);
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
    campaigns = prepare_campaigns(configs);
    fitting_allocation(campaigns, 1, threads, allowance);
    return Communicator::Strings{};
  });
  communicator.by_leader([&] {
    for (PreparedCampaign& campaign : campaigns)
      check_inputs(campaign, InputDepth::first_index, shared);
    report_remarks(campaigns, listener);
    return Communicator::Strings{};
  });

  Outcome outcome;
  std::vector<WorkList> work;
  for (const PreparedCampaign& campaign : campaigns) {
    work.push_back(list_work(campaign, options, communicator, shared, listener));
    outcome.already_finished += work.back().already_finished;
  }
  const std::vector<Job> jobs = list_jobs(campaigns, work);
  outcome.made = std::ssize(jobs);
  WorkerAllocation allocation;
  communicator.together([&] {
    const std::int64_t own_jobs = (outcome.made + communicator.size() - 1) / communicator.size();
    allocation = fitting_allocation(campaigns, own_jobs, threads, allowance);
    return Communicator::Strings{};
  });

  // Nothing has been written so far.
  communicator.by_leader([&] {
    for (std::size_t i = 0; i < work.size(); ++i) {
      open_directory(configs[i], work[i].request, options.overwrite, shared, listener);
    }
    if (!jobs.empty()) report_sizes(campaigns, work, allocation, communicator, listener);
    return Communicator::Strings{};
  });
  if (jobs.empty()) return outcome;
  dispatch(jobs, allocation, options.overwrite, communicator, shared, listener);
  communicator.by_leader([&] {
    for (const config::Config& config : configs) clear_leftovers(config.output.directory);
    return Communicator::Strings{};
  });
  return outcome;
}

}  // namespace spinlens::campaign
