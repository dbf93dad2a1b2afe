#include <fmt/format.h>

#include <charconv>
#include <csignal>
#include <cstdio>
#include <stdexcept>

#include "campaign/run.hpp"
#include "command.hpp"
#include "config/load.hpp"
#include "config/prepare.hpp"
#include "config/write.hpp"
#include "progress_display.hpp"
#include "signals.hpp"

namespace spinlens::cli {
namespace {

/// Reads CONFIG and --set.
config::ConfigSet load_configs(const Invocation& invocation) {
  const std::string file = invocation.operand.value_or("");
  if (file.empty() && (invocation.operand || !invocation.flag("set"))) {
    throw std::invalid_argument(
        "CONFIG is missing. Name a YAML file, or give at least --set lmax=N. 'spinlens init' "
        "prints a config to start from.");
  }
  return config::load(file, invocation.texts("set"));
}

/// Prints notes and warnings, first of all those that concern several variants.
campaign::Listener start_reporting(const config::ConfigSet& configs, const Invocation& invocation) {
  for (const std::string& warning : config::variant_warnings(configs)) Invocation::warn(warning);
  return {.note = [&invocation](const std::string& text) { invocation.note(text); },
          .warn = Invocation::warn};
}

Option device_option() { return {"device", "cpu|gpu", "Where to compute. Default: cpu"}; }

Device parse_device(const Invocation& invocation) {
  const std::string name = invocation.text("device").value_or("cpu");
  if (name == "cpu" || name == "gpu") return name == "gpu" ? Device::gpu : Device::cpu;
  throw std::invalid_argument(fmt::format("--device is '{}', but must be cpu or gpu", name));
}

campaign::Shard parse_shard(const std::string& text) {
  campaign::Shard shard;
  const char* end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, shard.index);
  if (index.ec == std::errc() && index.ptr != end && *index.ptr == '/') {
    const auto count = std::from_chars(index.ptr + 1, end, shard.count);
    const bool is_read = count.ec == std::errc() && count.ptr == end;
    if (is_read && shard.index >= 0 && shard.index < shard.count) return shard;
  }
  throw std::invalid_argument(
      fmt::format("--shard is '{}', but must be I/N with I from 0 to N - 1, such as 0/4", text));
}

void run_configs(const Invocation& invocation, const campaign::RunOptions& options,
                 campaign::Communicator& communicator, ProgressDisplay& display) {
  const auto start = std::chrono::steady_clock::now();
  config::ConfigSet configs;
  std::vector<config::Config> runs;
  communicator.together([&] {
    configs = load_configs(invocation);
    const auto variant = invocation.text("variant");
    runs = variant ? std::vector{configs.variant(*variant)} : configs.runs;
  });

  defer_signals();
  Execution execution = invocation.execution();
  execution.cancelled = [] { return deferred_signal() != 0; };
  campaign::Listener listener;
  if (communicator.is_leader()) listener = start_reporting(configs, invocation);
  listener.warn = [&](const std::string& text) {
    display.clear();
    Invocation::warn(text);
  };
  listener.progress = [&](const campaign::Progress& progress) { display.show(progress); };
  const campaign::Outcome outcome = campaign::run(runs, options, communicator, execution, listener);

  display.clear();
  if (!communicator.is_leader() || invocation.quiet()) return;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  const config::Config& named = runs.size() == 1 ? runs.front() : configs.base;
  const std::string summary = fmt::format(
      "done in {}: {} made and {} already finished, in {}\n", describe_duration(elapsed.count()),
      outcome.made, outcome.already_finished, named.output.directory.string());
  std::fputs(summary.c_str(), stderr);
}

std::string how_to_go_on(const campaign::Progress& progress) {
  const std::string state = progress.total == 0
                                ? "Finished realizations are kept."
                                : fmt::format("{} of {} realizations were made, and are kept.",
                                              progress.finished, progress.total);
  return state + " Run the same command again to resume.";
}

int run_campaigns(const Invocation& invocation) {
  const campaign::RunOptions options{.shard = parse_shard(invocation.text("shard").value_or("0/1")),
                                     .verify = invocation.flag("verify"),
                                     .overwrite = invocation.flag("overwrite"),
                                     .device = parse_device(invocation)};
  const auto communicator = campaign::join_ranks(invocation.task(), invocation.flag("shard"));
  ProgressDisplay display(invocation.quiet());
  // Whatever is printed here comes out before the communicator ends, and with it the launcher.
  try {
    run_configs(invocation, options, *communicator, display);
    return kDone;
  } catch (const Cancelled&) {
    display.clear();
    // A rank may learn of the signal from another.
    const int number = deferred_signal() != 0 ? deferred_signal() : SIGTERM;
    const std::string text =
        fmt::format("interrupted by {}. {}\n", signal_name(number), how_to_go_on(display.latest()));
    if (communicator->is_leader()) std::fputs(text.c_str(), stderr);
    return 128 + number;
  } catch (...) {
    display.clear();
    Failure failure = current_failure();
    if (display.latest().total > 0) failure.message += '\n' + how_to_go_on(display.latest());
    return fail_on_all(*communicator, failure);
  }
}

int check_configs(const Invocation& invocation) {
  const config::ConfigSet configs = load_configs(invocation);
  campaign::check(configs.runs, parse_device(invocation), invocation.execution(),
                  start_reporting(configs, invocation));
  fmt::print("{}", config::to_yaml(configs));
  return kDone;
}

}  // namespace

Command run_command() {
  return {
      .name = "run",
      .summary = "Make the realizations that are not there yet",
      .details =
          "Running the same command again finishes a campaign that was stopped. Under mpirun or\n"
          "srun, the ranks share the realizations. With --set, CONFIG may be left out.",
      .operand = "CONFIG",
      .operand_is_optional = true,
      .options = {set_option(),
                  device_option(),
                  {"shard", "I/N", "Only the realizations with index mod N = I"},
                  {"variant", "NAME", "Only this variant"},
                  {"verify", "", "Read every checksum, and remake what is damaged"},
                  {"overwrite", "", "Remake the realizations that another config made"}},
      .run = run_campaigns};
}

Command check_command() {
  return {
      .name = "check",
      .summary = "Read every input, print the resolved config, and estimate memory and disk",
      .details =
          "The config goes to standard output and the rest to standard error. Nothing is written.",
      .operand = "CONFIG",
      .operand_is_optional = true,
      .options = {set_option(), device_option()},
      .run = check_configs};
}

Command init_command() {
  return {.name = "init",
          .summary = "Print a commented config with every key, which runs as it is",
          .details = "Start a config with: spinlens init > survey.yaml\n",
          .run = [](const Invocation& /*invocation*/) {
            fmt::print("{}", config::starter_yaml());
            return kDone;
          }};
}

}  // namespace spinlens::cli
