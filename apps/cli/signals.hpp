#pragma once

#include <csignal>
#include <map>
#include <string_view>

namespace spinlens::cli {

/// While it lives, the signals with which users and batch systems stop a job end the process with
/// status 128 + the signal's number, and a file-size limit makes a write fail rather than kill it.
class SignalHandlers {
 public:
  SignalHandlers();
  SignalHandlers(const SignalHandlers&) = delete;
  SignalHandlers& operator=(const SignalHandlers&) = delete;
  ~SignalHandlers();

 private:
  void handle(int number, void (*handler)(int));

  std::map<int, struct sigaction> previous_;
};

/// From now on those signals are only recorded, for a command that must clean up.
void defer_signals();

/// The first signal that was recorded, or 0.
int deferred_signal();

/// Such as "SIGTERM", for one of those signals.
std::string_view signal_name(int number);

}  // namespace spinlens::cli
