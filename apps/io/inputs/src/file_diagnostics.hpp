#pragma once

#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "inputs/given_fields.hpp"

namespace spinlens::inputs {

/// Collects the diagnostics about one key. Each kind is made once, however many files would earn
/// it.
class FileDiagnostics {
 public:
  explicit FileDiagnostics(std::string key) : key_(std::move(key)) {}

  [[nodiscard]] const std::string& key() const { return key_; }
  /// The file that later diagnostics are about.
  void set_file(std::string file) { file_ = std::move(file); }

  /// The text goes on from the file's name: "ends at l = 95".
  void note(std::string_view kind, std::string_view text) { add(diagnostics_.notes, kind, text); }
  void warn(std::string_view kind, std::string_view text) {
    add(diagnostics_.warnings, kind, text);
  }

  Remarks take() { return std::exchange(diagnostics_, {}); }

 private:
  void add(std::vector<std::string>& lines, std::string_view kind, std::string_view text) {
    if (kinds_.emplace(kind).second) lines.push_back(key_ + ": " + file_ + " " + std::string(text));
  }

  std::string key_, file_;
  std::set<std::string> kinds_;
  Remarks diagnostics_;
};

}  // namespace spinlens::inputs
