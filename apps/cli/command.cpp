#include "command.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cstdio>
#include <new>
#include <stdexcept>

#include "campaign/communicator.hpp"

namespace spinlens::cli {

Option set_option() {
  return {.name = "set",
          .value_name = "KEY=VALUE",
          .help = "Set a dotted config key to a YAML value. Wins over the file; repeatable",
          .repeatable = true};
}

bool Invocation::flag(const std::string& name) const { return options.contains(name); }

std::optional<std::string> Invocation::text(const std::string& name) const {
  const auto values = texts(name);
  if (values.empty()) return std::nullopt;
  return values.back();
}

std::vector<std::string> Invocation::texts(const std::string& name) const {
  const auto found = options.find(name);
  return found == options.end() ? std::vector<std::string>{} : found->second;
}

std::optional<std::int64_t> Invocation::integer(const std::string& name, std::int64_t least,
                                                std::int64_t most) const {
  const auto typed = text(name);
  if (!typed) return std::nullopt;
  std::int64_t value = 0;
  const char* end = typed->data() + typed->size();
  const auto parsed = std::from_chars(typed->data(), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end || value < least || value > most) {
    throw std::invalid_argument(fmt::format(
        "--{} is '{}', but must be a whole number from {} to {}", name, *typed, least, most));
  }
  return value;
}

std::string Invocation::task() const {
  std::string words = operand.value_or("");
  for (const auto& [name, values] : options) {
    if (name == "threads" || name == "quiet") continue;
    words += "\n--" + name;
    for (const std::string& value : values) words += '\n' + value;
  }
  return words;
}

Execution Invocation::execution() const {
  constexpr int kMostThreads = 4096;
  return {.threads = static_cast<int>(integer("threads", 0, kMostThreads).value_or(0))};
}

void Invocation::note(std::string_view text) const {
  if (!quiet()) std::fputs(fmt::format("note: {}\n", text).c_str(), stderr);
}

void Invocation::warn(std::string_view text) {
  std::fputs(fmt::format("warning: {}\n", text).c_str(), stderr);
}

Failure current_failure() {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return {kBadInput, error.what()};
  } catch (const std::bad_alloc&) {
    return {kFailed, "out of memory. 'spinlens check' estimates what a run needs."};
  } catch (const std::exception& error) {
    return {kFailed, error.what()};
  } catch (...) {
    return {kFailed, "an unknown failure"};
  }
}

void print_failure(const Failure& failure) {
  std::fputs(("error: " + failure.message + "\n").c_str(), stderr);
}

int fail_on_all(campaign::Communicator& ranks, const Failure& failure) {
  if (ranks.is_leader() || !ranks.failed_together()) print_failure(failure);
  if (!ranks.failed_together()) ranks.abort(failure.status);
  return failure.status;
}

}  // namespace spinlens::cli
