#include "signals.hpp"

#include <unistd.h>

#include <array>
#include <atomic>
#include <utility>

namespace spinlens::cli {
namespace {

constexpr auto kStopSignals = std::to_array<std::pair<int, std::string_view>>({
    {SIGINT, "SIGINT"},
    {SIGTERM, "SIGTERM"},
    {SIGHUP, "SIGHUP"},
    {SIGUSR1, "SIGUSR1"},
    {SIGUSR2, "SIGUSR2"},
    {SIGXCPU, "SIGXCPU"},
});

// A signal handler can reach nothing but globals.
std::atomic<bool> deferring{false};
std::atomic<int> first_signal{0};

bool is_ignored(int number) {
  struct sigaction current {};
  sigaction(number, nullptr, &current);
  return current.sa_handler == SIG_IGN;
}

// UCX, which some MPIs link, takes SIGHUP as it is loaded. This looks before any library starts.
bool started_under_nohup = false;
#ifdef __linux__
void note_nohup() { started_under_nohup = is_ignored(SIGHUP); }
[[gnu::used, gnu::section(".preinit_array")]] void (*const kBeforeLibraries)() = note_nohup;
#endif

void on_signal(int number) {
  if (!deferring) _exit(128 + number);
  int none = 0;
  first_signal.compare_exchange_strong(none, number);
}

}  // namespace

SignalHandlers::SignalHandlers() {
  deferring = false;
  first_signal = 0;
  handle(SIGXFSZ, SIG_IGN);
  if (started_under_nohup) handle(SIGHUP, SIG_IGN);
  for (const auto& [number, name] : kStopSignals) {
    // nohup ignores SIGHUP on purpose. A shell ignores SIGINT in any background job.
    const bool is_always_handled = number == SIGINT || number == SIGTERM;
    if (is_always_handled || !is_ignored(number)) handle(number, on_signal);
  }
}

SignalHandlers::~SignalHandlers() {
  for (const auto& [number, action] : previous_) sigaction(number, &action, nullptr);
}

void SignalHandlers::handle(int number, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(number, &action, &previous_[number]);
}

void defer_signals() { deferring = true; }

int deferred_signal() { return first_signal; }

std::string_view signal_name(int number) {
  for (const auto& [known, name] : kStopSignals) {
    if (known == number) return name;
  }
  return "a signal";
}

}  // namespace spinlens::cli
