#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <spinlens/core/device.hpp>
#include <spinlens/core/execution.hpp>

#include "campaign/communicator.hpp"
#include "config/config.hpp"

namespace spinlens::campaign {

/// The realizations whose index is `index` modulo `count`.
struct Shard {
  std::int64_t index = 0;
  std::int64_t count = 1;

  [[nodiscard]] bool contains(std::int64_t realization) const {
    return realization % count == index;
  }
};

struct RunOptions {
  Shard shard;
  /// Read every checksum before taking a realization for finished.
  bool verify = false;
  /// Remake the realizations that another config made, rather than refuse.
  bool overwrite = false;
  Device device = Device::cpu;
};

/// Of the realizations that a run has to make.
struct Progress {
  std::int64_t total = 0;
  std::int64_t finished = 0;
  /// From 0 to 1, with the realizations that are under way.
  double share = 0;
  /// The file that was finished last.
  std::string latest;
};

/// Where a run reports. All calls come on the calling thread. They come on the leader alone, but
/// for a warning about a file that another rank is writing.
struct Listener {
  std::function<void(const std::string&)> note, warn;
  /// Called many times a second while realizations are made.
  std::function<void(const Progress&)> progress;
};

struct Outcome {
  std::int64_t made = 0;
  std::int64_t already_finished = 0;
};

/// Makes the campaigns' realizations that are not there yet. Every rank of the communicator calls
/// it. Bad input in any campaign throws std::invalid_argument before anything is written. Without
/// execution.threads, a rank takes its share of the node.
Outcome run(const std::vector<config::Config>& configs, const RunOptions& options,
            Communicator& communicator, const Execution& execution, const Listener& listener);

/// Reads every input of the campaigns, and reports what a run would assume and need.
/// Writes nothing. Throws std::invalid_argument for bad input.
void check(const std::vector<config::Config>& configs, Device device, const Execution& execution,
           const Listener& listener);

}  // namespace spinlens::campaign
