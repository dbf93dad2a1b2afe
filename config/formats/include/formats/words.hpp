#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace spinlens::config {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_control(char c) { return static_cast<unsigned char>(c) < ' ' || c == '\x7f'; }

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}
inline bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) > 0;
}

inline constexpr std::string_view kNoBreakSpace = "\u00a0";
inline constexpr std::string_view kMinusSign = "\u2212";

/// With a space for each no-break space and a hyphen for each minus sign, which come with numbers
/// that were copied from a paper. Not for paths or names, which stay as typed.
std::string with_plain_signs(std::string_view text);

/// Lowers ASCII letters, whatever the locale.
std::string lower(std::string_view text);
std::string_view trim(std::string_view text, std::string_view characters = " \t");
/// For names and keywords that compare without regard to case or surrounding blanks.
inline std::string folded(std::string_view text) { return lower(trim(text)); }
/// The letters and digits alone, in lower case.
std::string alphanumerics(std::string_view text);
void replace_all(std::string& text, std::string_view part, std::string_view replacement = "");

/// A user's text for a message: in single quotes, cut short, and with no control character but
/// tabs.
std::string cite(std::string_view text);

/// "a, b or c", with the given last conjunction.
std::string enumerate(std::span<const std::string_view> words, std::string_view conjunction);

/// "a, b and c", or "a, b and 7 more" for a long list.
std::string abridged(std::vector<std::string> words);

/// The runs of letters and digits, in lower case: "n" and "obs" for "N_OBS".
std::vector<std::string> words_of(std::string_view text);

/// The candidate that `word` is most likely a slip for, if any is close. Letter case is free.
std::optional<std::string_view> closest(std::string_view word,
                                        std::span<const std::string_view> candidates);

/// ". Did you mean 'x'?", or nothing.
std::string did_you_mean(std::optional<std::string_view> suggestion);

/// A finite decimal number, and nothing else. One too small for a double is zero.
std::optional<double> parse_real(std::string_view text);

/// The shortest digits that read back as `value`.
std::string format_real(double value);

}  // namespace spinlens::config
