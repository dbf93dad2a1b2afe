#pragma once

#include <nlohmann/json.hpp>
#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>

namespace spinlens::bench {

/// The highest spin that an experiment uses, and so the lowest band limit.
inline constexpr int kHighSpin = 13;

/// Counts, measurements and names, by column. A column that ends in "_s" is in wall-clock seconds.
using Row = nlohmann::ordered_json;
using Rows = std::vector<Row>;

/// What an experiment measures at one band limit.
struct Trial {
  int lmax = 0;
  Execution execution;
  /// Told of anything that had to be left out.
  std::function<void(const std::string&)> note;
};

struct Experiment {
  std::string name;
  std::string title;
  /// Keeps the default run short.
  int default_lmax = 0;
  Rows (*measure)(const Trial&) = nullptr;
};

/// The experiments of Huffenberger and Wandelt (2010), and lensing.
std::span<const Experiment> all_experiments();

/// Throws std::invalid_argument, with the names that there are, for any other.
const Experiment& experiment_named(const std::string& name);

struct Result {
  const Experiment* experiment = nullptr;
  Rows rows;
};

/// The title, and the rows aligned under their columns.
std::string as_table(const Result& result);

/// {"instruction_set", "threads", "experiments": {name: {"title", "rows": [{column: value}]}}}
std::string as_json(std::span<const Result> results, int threads);

}  // namespace spinlens::bench
