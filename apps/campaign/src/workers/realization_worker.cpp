#include "workers/realization_worker.hpp"

#include <algorithm>
#include <system_error>

#include <spinlens/core/parallel.hpp>

#include "record/directory.hpp"
#include "record/request.hpp"
#include "record/stored.hpp"
#include "wording.hpp"

namespace spinlens::campaign {

void RealizationWorker::make(const Job& job, const Execution& execution,
                             const Completion& completion) {
  // Another run on the same directory may have come by since the plan was made.
  const storage::Inspection found = storage::inspect(job.location());
  ProductSet wanted = job.campaign->merged.products(job.pending.index);
  wanted.merge(still_possible(found.products, job.campaign->config));
  if (found.state == storage::State::damaged && !job.pending.is_damaged)
    warn_(damage_warning(found.damage));

  if (is_reusable(job, found)) {
    try {
      const ProductSet further = lacking(wanted, found);
      if (!further.empty()) store(job, compute(job, further, execution), false, execution);
      completion(nullptr);
      return;
    } catch (const storage::DamagedFile& damage) {
      // Copying the stored products has shown them damaged, so they are made again.
      warn_(damage_warning(damage.what()));
    }
  }

  const storage::Contents contents = compute(job, wanted, execution);
  if (slots_.size() == 1 || !contents.in_parts.empty()) {
    store(job, contents, true, execution);
    completion(nullptr);
    return;
  }
  Slot& slot = slots_[current_];
  current_ = (current_ + 1) % slots_.size();
  slot.writing = std::async(std::launch::async, [this, job, contents, execution, completion] {
    try {
      store(job, contents, true, execution);
      completion(nullptr);
    } catch (...) {
      completion(std::current_exception());
    }
  });
}

bool RealizationWorker::is_reusable(const Job& job, const storage::Inspection& found) const {
  if (found.state != storage::State::intact || job.pending.is_damaged) return false;
  if (found.digest == job.digest()) return true;
  if (overwrite_) return false;
  refuse_foreign(job.location(), job.campaign->merged.realization(job.pending.index));
}

storage::Contents RealizationWorker::compute(const Job& job, const ProductSet& products,
                                             const Execution& execution) {
  if (campaign_ != job.campaign) {
    simulator_.emplace(job.campaign->config, job.campaign->settings);
    campaign_ = job.campaign;
  }
  Slot& slot = slots_[current_];
  if (slot.writing.valid()) slot.writing.get();
  ProductSet in_parts = products;
  std::erase_if(in_parts,
                [&](Product product) { return !comes_in_parts(product, campaign_->settings); });
  // Each part takes about a quarter of the time of the sky.
  double parts = 0;
  for (const Product product : in_parts) {
    parts += static_cast<double>(observations_of(product, campaign_->settings).size());
  }
  const double step = 1 / (4 + parts);
  double done = 4 * step;
  simulator_->realize(job.pending.index, products, slot.realization, stage(execution, 0, done),
                      job.campaign->merged.realization(job.pending.index));
  auto make_part = [this, execution, step, done](const ProductKey& key) mutable -> const Array& {
    const double begin = std::exchange(done, std::min(done + step, 1.0));
    simulator_->realize_part(key, part_, stage(execution, begin, done));
    return part_;
  };
  return {slot.realization, in_parts, make_part};
}

void RealizationWorker::store(const Job& job, const storage::Contents& contents, bool is_whole,
                              const Execution& execution) const {
  const storage::Location location = job.location();
  const storage::Record record = storage::make_record(job.campaign->config, job.campaign->settings,
                                                      job.pending.index, job.digest());
  const auto warn_of_kept = [&](const storage::KeptFiles& files) {
    for (const std::filesystem::path& file : files) warn_(kept_warning(file));
  };
  const auto attempt = [&] {
    // Products that another run has stored meanwhile must stay.
    if (!is_whole || is_reusable(job, storage::inspect(location))) {
      try {
        warn_of_kept(storage::add(location, record, contents, execution));
        return;
      } catch (const storage::DamagedFile&) {
        if (!is_whole) throw;
      }
    }
    if (overwrite_) {
      const auto& output = job.campaign->config.output;
      warn_of_kept(storage::remove(
          {output.directory, record.index, other_format(output.format), location.parts()},
          execution));
    }
    warn_of_kept(storage::write(location, record, contents, execution, overwrite_));
  };
  try {
    attempt();
  } catch (const std::system_error& error) {
    if (!is_vanished(error)) throw;
    attempt();  // This process was suspended for so long that another host gave it up.
  }
}

}  // namespace spinlens::campaign
