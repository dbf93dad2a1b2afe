#include "progress_display.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace spinlens::cli {
namespace {

bool stderr_is_terminal() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

int terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

std::string describe_duration(double seconds) {
  if (seconds < 9.95) return fmt::format("{:.1f} s", seconds);
  const std::int64_t whole = std::llround(seconds);
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

ProgressDisplay::ProgressDisplay(bool quiet) : quiet_(quiet), is_terminal_(stderr_is_terminal()) {}

void ProgressDisplay::show(const campaign::Progress& progress) {
  using std::chrono::milliseconds;
  using std::chrono::seconds;
  const auto now = Clock::now();
  if (!start_) start_ = shown_ = now;
  latest_ = progress;
  if (!first_ && progress.finished > 0) first_.emplace(now, progress.share);
  if (quiet_) return;

  if (is_terminal_) {
    if (has_bar_ && now - shown_ < milliseconds(100)) return;
    draw_bar();
  } else {
    // A line for each realization, unless they come fast, and a sign of life during a long one.
    const bool has_finished = progress.finished > shown_finished_;
    const bool is_edge = shown_finished_ == 0 || progress.finished == progress.total;
    if (now - shown_ < seconds(has_finished ? (is_edge ? 0 : 2) : 60)) return;
    const std::string file = has_finished ? ": " + progress.latest : "";
    std::fputs(fmt::format("{}{}\n", summary(), file).c_str(), stderr);
  }
  shown_ = now;
  shown_finished_ = progress.finished;
}

void ProgressDisplay::clear() {
  if (has_bar_) std::fputs("\r\033[K", stderr);
  has_bar_ = false;
}

std::string ProgressDisplay::summary() const {
  const auto since = [](Clock::time_point time) {
    return std::chrono::duration<double>(Clock::now() - time).count();
  };
  const double elapsed = since(*start_);
  std::string text = fmt::format("{:3}%  {}/{}  {} elapsed", static_cast<int>(100 * latest_.share),
                                 latest_.finished, latest_.total, describe_duration(elapsed));
  if (latest_.share <= 0 || latest_.share >= 1) return text;
  const double later = first_ ? latest_.share - first_->second : 0;
  const bool is_steady = later * static_cast<double>(latest_.total) > 0.9;
  const double whole = is_steady ? since(first_->first) / later : elapsed / latest_.share;
  return fmt::format("{}, {}{} remaining", text, is_steady || latest_.total == 1 ? "" : "up to ",
                     describe_duration(whole * (1 - latest_.share)));
}

void ProgressDisplay::draw_bar() {
  // The bar keeps its width while the text beside it changes, and the line never wraps.
  constexpr int kTextColumns = 68;
  const int columns = terminal_columns() - 1;
  const int width = std::clamp(columns - kTextColumns, 10, 40);
  const auto filled = static_cast<int>(latest_.share * width);
  const std::string line =
      fmt::format("[{:-<{}}] {}", std::string(filled, '#'), width, summary()).substr(0, columns);
  std::fputs(fmt::format("\r{}\033[K", line).c_str(), stderr);
  has_bar_ = true;
}

}  // namespace spinlens::cli
