#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace spinlens::campaign {

/// A set of realizations' indices, held as runs of consecutive ones.
class IndexSet {
 public:
  IndexSet() = default;
  explicit IndexSet(const std::vector<std::int64_t>& indices);

  /// Adds `first` to `last`, both included.
  void add(std::int64_t first, std::int64_t last);
  void add(const IndexSet& other);

  [[nodiscard]] bool empty() const { return runs_.empty(); }
  [[nodiscard]] bool contains(std::int64_t index) const;
  /// From each run's first index to its last. Runs neither overlap nor touch.
  [[nodiscard]] const std::map<std::int64_t, std::int64_t>& runs() const { return runs_; }
  /// In rising order.
  [[nodiscard]] std::vector<std::int64_t> indices() const;
  /// For people: "0-3, 7, 9-12", cut short after so many runs.
  [[nodiscard]] std::string describe(std::size_t most_runs = 12) const;

  bool operator==(const IndexSet&) const = default;

 private:
  std::map<std::int64_t, std::int64_t> runs_;
};

}  // namespace spinlens::campaign
