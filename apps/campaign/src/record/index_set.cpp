#include "campaign/index_set.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

namespace spinlens::campaign {

IndexSet::IndexSet(const std::vector<std::int64_t>& indices) {
  for (const std::int64_t index : indices) add(index, index);
}

void IndexSet::add(std::int64_t first, std::int64_t last) {
  auto run = runs_.upper_bound(first);
  if (run != runs_.begin() && std::prev(run)->second >= first - 1) --run;
  while (run != runs_.end() && run->first - 1 <= last) {
    first = std::min(first, run->first);
    last = std::max(last, run->second);
    run = runs_.erase(run);
  }
  runs_.emplace(first, last);
}

void IndexSet::add(const IndexSet& other) {
  for (const auto& [first, last] : other.runs_) add(first, last);
}

bool IndexSet::contains(std::int64_t index) const {
  const auto next = runs_.upper_bound(index);
  return next != runs_.begin() && std::prev(next)->second >= index;
}

std::vector<std::int64_t> IndexSet::indices() const {
  std::vector<std::int64_t> indices;
  for (const auto& [first, last] : runs_) {
    for (std::int64_t step = 0; step <= last - first; ++step) indices.push_back(first + step);
  }
  return indices;
}

std::string IndexSet::describe(std::size_t most_runs) const {
  std::string text;
  std::size_t shown = 0;
  for (const auto& [first, last] : runs_) {
    if (shown > 0) text += ", ";
    if (++shown > most_runs) return text + "...";
    text += first == last ? fmt::format("{}", first) : fmt::format("{}-{}", first, last);
  }
  return text;
}

}  // namespace spinlens::campaign
