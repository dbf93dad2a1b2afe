#include "cli/program.hpp"

#include <fmt/format.h>

#include <cerrno>
#include <cstdio>
#include <stdexcept>
#include <system_error>

#include "command.hpp"
#include "signals.hpp"

namespace spinlens::cli {
namespace {

std::string program_help(const std::vector<Command>& commands) {
  std::string help =
      "Usage: spinlens COMMAND [options]\n\nSimulates the lensed CMB, validates it, and "
      "reconstructs its lensing.\n\nCommands:\n";
  for (const Command& command : commands) {
    help += fmt::format("  {:<13}{}\n", command.name, command.summary);
  }
  return help +
         "\n'spinlens COMMAND --help' lists a command's options, and 'spinlens --version' names\n"
         "the version and the instruction set.\n\n"
         "Exit status: 0 done, 1 failed while running, 2 bad usage, config or input,\n"
         "3 validate found a disagreement, 128 + the signal's number when interrupted.\n";
}

const Command& find_command(const std::vector<Command>& commands, const std::string& name) {
  std::string names;
  for (const Command& command : commands) {
    if (command.name == name) return command;
    names += (names.empty() ? "" : ", ") + command.name;
  }
  throw std::invalid_argument(fmt::format(
      "'{}' is not a command. The first argument is one of {}, --help or --version.", name, names));
}

int dispatch(std::span<const std::string> words) {
  const std::vector commands{run_command(),     check_command(),    init_command(),
                             status_command(),  validate_command(), reconstruct_command(),
                             spectra_command(), plot_command(),     bench_command()};
  if (words.empty()) {
    std::fputs(program_help(commands).c_str(), stderr);
    return kBadInput;
  }
  const std::string& first = words.front();
  if (first == "--help" || first == "-h" || first == "help") {
    fmt::print("{}", words.size() > 1 ? command_help(find_command(commands, words[1]))
                                      : program_help(commands));
    return kDone;
  }
  const std::string simd = instruction_set();  // Refuses a bad SPINLENS_SIMD before any work.
  if (first == "--version") {
    fmt::print("spinlens {} ({})\n", SPINLENS_VERSION, simd);
    return kDone;
  }

  const Command& command = find_command(commands, first);
  const Invocation invocation = parse_options(command, words.subspan(1));
  if (invocation.flag("help")) {
    fmt::print("{}", command_help(command));
    return kDone;
  }
  static_cast<void>(invocation.execution());  // Refuses a bad --threads for every command.
  return command.run(invocation);
}

}  // namespace

int run_program(std::span<const std::string> words) {
  const SignalHandlers handlers;
  try {
    const int status = dispatch(words);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
    }
    return status;
  } catch (...) {
    const Failure failure = current_failure();
    print_failure(failure);
    return failure.status;
  }
}

}  // namespace spinlens::cli
