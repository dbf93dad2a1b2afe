#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "campaign/run.hpp"

namespace spinlens::cli {

/// "4.2 s", "3 min 05 s" or "2 h 40 min".
std::string describe_duration(double seconds);

/// Shows a run's progress on standard error: a bar on a terminal, and plain lines in a log.
class ProgressDisplay {
 public:
  explicit ProgressDisplay(bool quiet);

  void show(const campaign::Progress& progress);
  /// Frees the terminal's line for what is printed next.
  void clear();
  [[nodiscard]] const campaign::Progress& latest() const { return latest_; }

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] std::string summary() const;
  void draw_bar();

  bool quiet_, is_terminal_;
  bool has_bar_ = false;
  campaign::Progress latest_;
  std::optional<Clock::time_point> start_;
  Clock::time_point shown_;
  /// When the first realization was finished, and the share by then. That one also does what the
  /// others reuse, such as a mean field, so the time remaining follows from the rate after it.
  std::optional<std::pair<Clock::time_point, double>> first_;
  std::int64_t shown_finished_ = 0;
};

}  // namespace spinlens::cli
