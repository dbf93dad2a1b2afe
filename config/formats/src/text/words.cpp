#include "formats/words.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

namespace spinlens::config {
namespace {

// Insertions, deletions, replacements and swaps of neighbours each count one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> d(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        d[i][j] = i + j;
        continue;
      }
      const std::size_t replace = d[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      d[i][j] = std::min({d[i - 1][j] + 1, d[i][j - 1] + 1, replace});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        d[i][j] = std::min(d[i][j], d[i - 2][j - 2] + 1);
      }
    }
  }
  return d.back().back();
}

}  // namespace

std::string with_plain_signs(std::string_view text) {
  std::string plain(text);
  replace_all(plain, kNoBreakSpace, " ");
  replace_all(plain, kMinusSign, "-");
  return plain;
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string_view trim(std::string_view text, std::string_view characters) {
  const std::size_t first = text.find_first_not_of(characters);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(characters) - first + 1);
}

std::string alphanumerics(std::string_view text) {
  std::string kept = lower(text);
  std::erase_if(kept, [](char c) { return !is_letter(c) && !is_digit(c); });
  return kept;
}

void replace_all(std::string& text, std::string_view part, std::string_view replacement) {
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, done)) {
    result.append(text, done, at - done).append(replacement);
    done = at + part.size();
  }
  text.replace(0, done, result);
}

std::string cite(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 60);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(
      shown, [](char c) { return is_control(c) && c != '\t'; }, '?');
  return '\'' + shown + (length < text.size() ? "...'" : "'");
}

std::string enumerate(std::span<const std::string_view> words, std::string_view conjunction) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (i > 0) text += i + 1 < words.size() ? ", " : ' ' + std::string(conjunction) + ' ';
    text += words[i];
  }
  return text;
}

std::string abridged(std::vector<std::string> words) {
  constexpr std::size_t kMostListed = 8;
  if (const std::size_t count = words.size(); count > kMostListed) {
    words.resize(kMostListed);
    words.back() = std::to_string(count - kMostListed + 1) + " more";
  }
  return enumerate(std::vector<std::string_view>(words.begin(), words.end()), "and");
}

std::vector<std::string> words_of(std::string_view text) {
  std::vector<std::string> words;
  bool is_within = false;
  for (const char c : lower(text)) {
    const bool was_within = std::exchange(is_within, is_letter(c) || is_digit(c));
    if (is_within) (was_within ? words.back() : words.emplace_back()) += c;
  }
  return words;
}

std::optional<std::string_view> closest(std::string_view word,
                                        std::span<const std::string_view> candidates) {
  constexpr std::size_t kLongestWord = 100;
  if (word.size() > kLongestWord) return std::nullopt;
  const std::string typed = lower(word);
  std::optional<std::string_view> best;
  std::size_t least = std::clamp<std::size_t>(word.size() / 3, 1, 3) + 1;
  for (const std::string_view candidate : candidates) {
    const std::size_t distance = edit_distance(typed, lower(candidate.substr(0, kLongestWord)));
    if (distance < least) {
      least = distance;
      best = candidate;
    }
  }
  if (best || word.size() < 3) return best;
  for (const std::string_view candidate : candidates) {
    if (candidate.starts_with(typed)) return candidate;
  }
  return std::nullopt;
}

std::string did_you_mean(std::optional<std::string_view> suggestion) {
  return suggestion ? ". Did you mean " + cite(*suggestion) + "?" : "";
}

std::optional<double> parse_real(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (end != text.data() + text.size()) return std::nullopt;
  if (error == std::errc::result_out_of_range && contains(lower(text), "e-")) return 0.0;
  if (error != std::errc{} || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::string format_real(double value) {
  std::array<char, 32> buffer{};
  // Adding zero turns -0 into 0.
  std::string text(buffer.data(), std::to_chars(buffer.begin(), buffer.end(), value + 0.0).ptr);
  // Readers of YAML 1.1 take an exponent without a point for a string.
  const std::size_t exponent = text.find('e');
  if (exponent != std::string::npos && !contains(text, ".")) text.insert(exponent, ".0");
  return text;
}

}  // namespace spinlens::config
