#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace spinlens::config {

/// Bad input, with its place: "survey.yaml:9:3: cause".
class Error : public std::invalid_argument {
 public:
  /// An empty place is left out.
  Error(std::string_view place, std::string_view cause)
      : std::invalid_argument(std::string(place) + (place.empty() ? "" : ": ") +
                              std::string(cause)) {}
};

/// Runs `read`, and puts a place before whatever bad input it finds.
template <class Read>
auto naming_errors(std::string_view place, const Read& read) {
  try {
    return read();
  } catch (const std::invalid_argument& error) {
    throw Error(place, error.what());
  }
}

/// A file that is cut short, fails a checksum, or is not what its name says.
/// The message is "<file>: <cause>".
class DamagedFile : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace spinlens::config
