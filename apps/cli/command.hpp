#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/core/execution.hpp>

namespace spinlens::campaign {
class Communicator;
}

namespace spinlens::cli {

/// Exit statuses. An interrupted command gives 128 + the signal's number.
inline constexpr int kDone = 0;
inline constexpr int kFailed = 1;
inline constexpr int kBadInput = 2;
inline constexpr int kDisagreement = 3;

struct Option {
  /// Without the dashes.
  std::string name;
  /// What the help calls the value, such as "FILE". Empty for a flag.
  std::string value_name;
  std::string help;
  bool repeatable = false;
};

/// `--set KEY=VALUE`, for the commands that read a config.
Option set_option();

/// One use of a command: what the user typed, and where notes go.
struct Invocation {
  /// Present whenever the command requires it.
  std::optional<std::string> operand;
  /// The values of each option that was given, in order. A flag has none.
  std::map<std::string, std::vector<std::string>> options;

  [[nodiscard]] bool flag(const std::string& name) const;
  [[nodiscard]] std::optional<std::string> text(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> texts(const std::string& name) const;
  /// Throws std::invalid_argument unless the value is a whole number in [least, most].
  [[nodiscard]] std::optional<std::int64_t> integer(const std::string& name, std::int64_t least,
                                                    std::int64_t most) const;

  /// Ranks work together where this is equal. A script may well give each rank a shard of its own.
  [[nodiscard]] std::string task() const;
  /// Carries --threads.
  [[nodiscard]] Execution execution() const;
  [[nodiscard]] bool quiet() const { return flag("quiet"); }
  /// Prints "note: <text>" on standard error, unless --quiet was given.
  void note(std::string_view text) const;
  /// Prints "warning: <text>" on standard error, even with --quiet.
  static void warn(std::string_view text);
};

/// A subcommand. Each also takes --threads, --quiet and --help, which it need not list.
struct Command {
  std::string name;
  /// One line, for the list of commands.
  std::string summary;
  /// Further lines for the command's own help, already wrapped.
  std::string details;
  /// What the help calls the one positional argument, such as "DIR". Empty for none.
  std::string operand;
  bool operand_is_optional = false;
  std::vector<Option> options;
  /// Prints its result on standard output and returns the exit status. What it throws is printed,
  /// and gives kBadInput for a std::invalid_argument and kFailed for anything else.
  std::function<int(const Invocation&)> run;
};

/// Each is defined in the file of its name, but `check` and `init` lie beside `run`.
Command run_command();
Command check_command();
Command init_command();
Command status_command();
Command validate_command();
Command reconstruct_command();
Command spectra_command();
Command plot_command();
Command bench_command();

/// What ends a command early.
struct Failure {
  int status = 0;
  std::string message;
};

/// Describes the exception that is being handled.
Failure current_failure();

void print_failure(const Failure& failure);

/// Prints a failure once, ends any ranks that do not know of it, and returns its status.
int fail_on_all(campaign::Communicator& ranks, const Failure& failure);

/// Reads the words that follow the command's name. Throws std::invalid_argument for bad usage.
Invocation parse_options(const Command& command, std::span<const std::string> words);

/// The text of `spinlens COMMAND --help`.
std::string command_help(const Command& command);

}  // namespace spinlens::cli
