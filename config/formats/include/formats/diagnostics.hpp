#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace spinlens::config {

/// What to tell the user. The lines carry no "note:" or "warning:".
struct Diagnostics {
  /// What was assumed: a detected format, padding, a clipped covariance.
  std::vector<std::string> notes;
  /// What is probably not meant: a field in the wrong unit, a coarse grid, a key with no effect.
  std::vector<std::string> warnings;

  void append(const Diagnostics& more) {
    notes.insert(notes.end(), more.notes.begin(), more.notes.end());
    warnings.insert(warnings.end(), more.warnings.begin(), more.warnings.end());
  }
};

/// Collects what is said of one key's files. Each kind is said once, however many files earn it.
class FileDiagnostics {
 public:
  explicit FileDiagnostics(std::string key) : key_(std::move(key)) {}

  [[nodiscard]] const std::string& key() const { return key_; }
  /// The file that later lines are about.
  void set_file(std::string file) { file_ = std::move(file); }

  /// The text goes on from the file's name: "ends at l = 95".
  void note(std::string_view kind, std::string_view text) { add(collected_.notes, kind, text); }
  void warn(std::string_view kind, std::string_view text) { add(collected_.warnings, kind, text); }
  void warn_if(std::string_view kind, const std::optional<std::string>& text) {
    if (text) warn(kind, *text);
  }
  /// Lines that name their own place.
  void append(std::string_view kind, const Diagnostics& lines) {
    if (kinds_.emplace(kind).second) collected_.append(lines);
  }

  Diagnostics take() { return std::exchange(collected_, {}); }

 private:
  void add(std::vector<std::string>& lines, std::string_view kind, std::string_view text) {
    if (kinds_.emplace(kind).second) lines.push_back(key_ + ": " + file_ + " " + std::string(text));
  }

  std::string key_, file_;
  std::set<std::string> kinds_;
  Diagnostics collected_;
};

}  // namespace spinlens::config
