#pragma once

#include <span>
#include <string>
#include <string_view>

// The names of tracers and channels. They choose random numbers, and become the names of files and
// the text of FITS cards.
namespace spinlens {

inline constexpr std::size_t kLongestName = 40;

/// Whether the text is not empty, and holds only ASCII letters, digits and the marks _ - + and .
bool has_name_characters(std::string_view text);

/// Throws std::invalid_argument if two of the names are the same but for letter case.
/// `kind` is what they name, such as "channel".
void check_distinct(std::string_view kind, std::span<const std::string> names);

/// Also throws for a name that is too long, or has other characters.
void check_names(std::string_view kind, std::span<const std::string> names);

}  // namespace spinlens
