#include <algorithm>

#include "formats/words.hpp"
#include "yaml/document.hpp"

namespace spinlens::config {
namespace {

// Follows just enough of YAML's syntax to know whether it stands within a scalar.
class Normalizer {
 public:
  explicit Normalizer(std::string_view text) : rest_(text) {}

  std::string run() {
    while (!rest_.empty()) step();
    return std::move(result_);
  }

 private:
  static std::size_t leading_blanks(std::string_view text) {
    std::size_t length = 0;
    while (length < text.size()) {
      if (text[length] == ' ' || text[length] == '\t') {
        ++length;
      } else if (text.substr(length).starts_with(kNoBreakSpace)) {
        length += kNoBreakSpace.size();
      } else {
        break;
      }
    }
    return length;
  }

  // Whether `text` starts with a character of the syntax, rather than of a plain scalar.
  [[nodiscard]] bool starts_indicator(std::string_view text) const {
    const char c = text.front();
    const bool stands_alone =
        text.size() == 1 || text[1] == '\n' || leading_blanks(text.substr(1, 2)) > 0;
    if (c == ':') return stands_alone || (brackets_ > 0 && !in_plain_);
    if (c == '-' || c == '?') return stands_alone && !in_plain_;
    if (c == '[' || c == '{') return brackets_ > 0 || !in_plain_;
    return c == '\n' || (brackets_ > 0 && (c == ']' || c == '}' || c == ','));
  }

  void copy(std::size_t length) {
    result_ += rest_.substr(0, length);
    rest_.remove_prefix(std::min(length, rest_.size()));
  }

  void copy_blanks(std::size_t length) {
    const std::string_view after = rest_.substr(length);
    if (in_plain_ && !after.empty() && after.front() != '#' && !starts_indicator(after)) {
      return copy(length);
    }
    result_ += with_plain_signs(rest_.substr(0, length));
    rest_ = after;
    in_plain_ = false;
  }

  void copy_quoted() {
    const char quote = rest_.front();
    copy(1);
    while (!rest_.empty() && rest_.front() != quote) {
      const bool is_escape = quote == '"' && rest_.front() == '\\';
      if (is_escape && (rest_.starts_with("\\N") || rest_.starts_with("\\_"))) {
        result_ += rest_[1] == 'N' ? "\xc2\x85" : kNoBreakSpace;
        rest_.remove_prefix(2);
      } else {
        copy(is_escape ? 2 : 1);
      }
    }
    copy(1);
  }

  void step() {
    const char c = rest_.front();
    if (const std::size_t blanks = leading_blanks(rest_); blanks > 0) {
      copy_blanks(blanks);
    } else if (starts_indicator(rest_)) {
      brackets_ += (c == '[' || c == '{') - (c == ']' || c == '}');
      in_plain_ = false;
      copy(1);
    } else if (in_plain_) {
      copy(1);
    } else if (c == '#') {
      copy(rest_.find('\n'));
    } else if (c == '"' || c == '\'') {
      copy_quoted();
    } else if (c == '&' || c == '!') {
      do copy(1);
      while (!rest_.empty() && leading_blanks(rest_.substr(0, 2)) == 0 && !starts_indicator(rest_));
    } else if (rest_.starts_with("--- ")) {
      copy(3);
    } else {
      in_plain_ = true;
      copy(1);
    }
  }

  std::string_view rest_;
  std::string result_;
  int brackets_ = 0;
  // Within a scalar that has no quotes.
  bool in_plain_ = false;
};

}  // namespace

std::string normalize_yaml(std::string_view text) { return Normalizer(text).run(); }

}  // namespace spinlens::config
