#include <fmt/format.h>

#include "config/config.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

// The text of a field of the form {index}, {index:d} or {index:05d}.
std::string expand_field(std::string_view field, std::int64_t sky) {
  if (field == "{index}" || field == "{index:d}") return std::to_string(sky);
  constexpr std::string_view kPadded = "{index:0";
  if (field.starts_with(kPadded) && field.ends_with('}')) {
    std::string_view width = field.substr(kPadded.size(), field.size() - kPadded.size() - 1);
    if (width.ends_with('d')) width.remove_suffix(1);
    if (!width.empty() && width.size() <= 2 && is_digit(width.front()) && is_digit(width.back())) {
      return fmt::format("{:0>{}}", sky, std::max(std::stoi(std::string(width)), 1));
    }
  }
  throw Error("", fmt::format("a path may hold {{index}} or {{index:05d}}, but not {}. "
                              "Double a brace that is part of the name",
                              cite(field)));
}

}  // namespace

bool IndexedPath::has_index() const { return expand(0).native() != expand(1).native(); }

std::filesystem::path IndexedPath::expand(std::int64_t sky) const {
  std::string path;
  for (std::string_view rest = pattern; !rest.empty();) {
    std::size_t length = 1;
    if (rest.starts_with("{{") || rest.starts_with("}}")) {
      path += rest[0];
      length = 2;
    } else if (rest[0] == '{' || rest[0] == '}') {
      length = std::min(rest.find('}'), rest.size() - 1) + 1;
      path += expand_field(rest.substr(0, length), sky);
    } else {
      path += rest[0];
    }
    rest.remove_prefix(length);
  }
  return path;
}

}  // namespace spinlens::config
