#pragma once

#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "inputs/given_fields.hpp"

namespace spinlens::inputs {

/// Collects the remarks about one key. Each kind is made once, however many files would earn it.
class RemarkBook {
 public:
  explicit RemarkBook(std::string key) : key_(std::move(key)) {}

  [[nodiscard]] const std::string& key() const { return key_; }
  /// The file that later remarks are about.
  void set_file(std::string file) { file_ = std::move(file); }

  /// The text goes on from the file's name: "ends at l = 95".
  void note(std::string_view kind, std::string_view text) { add(remarks_.notes, kind, text); }
  void warn(std::string_view kind, std::string_view text) { add(remarks_.warnings, kind, text); }

  Remarks take() { return std::exchange(remarks_, {}); }

 private:
  void add(std::vector<std::string>& lines, std::string_view kind, std::string_view text) {
    if (kinds_.emplace(kind).second) lines.push_back(key_ + ": " + file_ + " " + std::string(text));
  }

  std::string key_, file_;
  std::set<std::string> kinds_;
  Remarks remarks_;
};

}  // namespace spinlens::inputs
