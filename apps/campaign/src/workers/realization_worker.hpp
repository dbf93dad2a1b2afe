#pragma once

#include <functional>
#include <future>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "inputs/configured_simulator.hpp"
#include "prepared_campaign.hpp"

namespace spinlens::campaign {

/// One realization to make.
struct Job {
  const PreparedCampaign* campaign = nullptr;
  Pending pending;

  [[nodiscard]] storage::Location location() const { return campaign->location(pending.index); }
  [[nodiscard]] std::string digest() const { return campaign->merged.digest(pending.index); }
};

/// Computes and stores one realization after another, with the same plans and buffers.
class RealizationWorker {
 public:
  /// Told that the job is stored, or else what went wrong with a write that was left to finish.
  using Completion = std::function<void(std::exception_ptr)>;

  /// Takes a warning, on any thread.
  using Warn = std::function<void(const std::string&)>;

  RealizationWorker(bool overwrite, int buffers, Warn warn)
      : overwrite_(overwrite), warn_(std::move(warn)), slots_(buffers) {}

  /// May return before the realization is written, and then calls `completion` on another thread.
  /// That thread polls execution.cancelled too.
  void make(const Job& job, const Execution& execution, const Completion& completion);

 private:
  struct Slot {
    Realization realization;
    /// Its destructor waits for the write.
    std::future<void> writing;
  };

  /// Whether the stored products can stay. Refuses another campaign's file without `overwrite`.
  [[nodiscard]] bool is_reusable(const Job& job, const storage::Inspection& found) const;
  /// Its parts are made as they are written, so they must be written before the next call.
  storage::Contents compute(const Job& job, const ProductSet& products, const Execution& execution);
  /// `is_whole` says that the contents are all that the job asks for.
  void store(const Job& job, const storage::Contents& contents, bool is_whole,
             const Execution& execution) const;

  bool overwrite_;
  Warn warn_;
  const PreparedCampaign* campaign_ = nullptr;
  std::optional<inputs::ConfiguredSimulator> simulator_;
  Array part_;
  std::size_t current_ = 0;
  /// Last, so that the writes end before the other members do.
  std::vector<Slot> slots_;
};

}  // namespace spinlens::campaign
