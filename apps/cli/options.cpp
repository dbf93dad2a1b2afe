// A command's options and its help, through Boost.Program_options.

#include <fmt/format.h>

#include <algorithm>
#include <boost/program_options/errors.hpp>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <boost/program_options/value_semantic.hpp>
#include <sstream>
#include <stdexcept>

#include "command.hpp"

namespace spinlens::cli {
namespace {

namespace po = boost::program_options;

constexpr unsigned kHelpColumns = 100;

po::options_description describe(const Command& command) {
  po::options_description description("Options", kHelpColumns);
  auto add = description.add_options();
  for (const Option& option : command.options) {
    if (option.value_name.empty()) {
      add(option.name.c_str(), option.help.c_str());
    } else {
      add(option.name.c_str(), po::value<std::string>()->value_name(option.value_name),
          option.help.c_str());
    }
  }
  add("threads", po::value<std::string>()->value_name("N"),
      "Default: OMP_NUM_THREADS, else the cores that the process may use");
  add("quiet,q", "Print no progress and no notes");
  add("help,h", "Print this help");
  return description;
}

[[noreturn]] void refuse_usage(const Command& command, std::string_view cause) {
  throw std::invalid_argument(fmt::format("{}. See 'spinlens {} --help'.", cause, command.name));
}

}  // namespace

Invocation parse_options(const Command& command, std::span<const std::string> words) {
  const po::options_description description = describe(command);
  std::vector<po::option> parsed;
  try {
    // Guessing from a prefix would let a new option break an old script.
    parsed =
        po::command_line_parser({words.begin(), words.end()})
            .options(description)
            .style(po::command_line_style::default_style ^ po::command_line_style::allow_guessing)
            .run()
            .options;
  } catch (const po::error& error) {
    refuse_usage(command, error.what());
  }

  Invocation invocation;
  for (const po::option& word : parsed) {
    if (word.position_key >= 0) {
      if (command.operand.empty() || invocation.operand) {
        refuse_usage(command, fmt::format("unexpected argument '{}'", word.value.front()));
      }
      invocation.operand = word.value.front();
      continue;
    }
    auto& values = invocation.options[word.string_key];
    const auto option = std::ranges::find(command.options, word.string_key, &Option::name);
    if (!values.empty() && (option == command.options.end() || !option->repeatable)) {
      refuse_usage(command, fmt::format("--{} is given twice", word.string_key));
    }
    values.insert(values.end(), word.value.begin(), word.value.end());
  }
  const bool needs_operand = !command.operand.empty() && !command.operand_is_optional;
  if (needs_operand && !invocation.operand && !invocation.flag("help")) {
    refuse_usage(command, fmt::format("{} is missing", command.operand));
  }
  return invocation;
}

std::string command_help(const Command& command) {
  std::ostringstream help;
  help << "Usage: spinlens " << command.name;
  if (!command.operand.empty()) {
    help << (command.operand_is_optional ? " [" + command.operand + "]" : " " + command.operand);
  }
  help << " [options]\n\n" << command.summary << ".\n";
  if (!command.details.empty()) help << command.details << "\n";
  help << "\n" << describe(command);
  return help.str();
}

}  // namespace spinlens::cli
