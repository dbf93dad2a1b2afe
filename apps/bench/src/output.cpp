#include <fmt/format.h>

#include <algorithm>

#include "bench/experiments.hpp"

namespace spinlens::bench {
namespace {

std::string cell_text(const Row& row, const std::string& column) {
  const auto& cell = row[column];
  if (cell.is_string()) return cell;
  if (cell.is_number_integer()) return cell.dump();
  const double value = cell;
  if (column.ends_with("_s")) return fmt::format("{:.4f}", value);
  return column.ends_with("speedup") ? fmt::format("{:.2f}", value) : fmt::format("{:.1e}", value);
}

}  // namespace

std::string as_table(const Result& result) {
  std::vector<std::string> lines(result.rows.size() + 1);
  for (const auto& column : result.rows.front().items()) {
    std::vector<std::string> cells{column.key()};
    for (const Row& row : result.rows) cells.push_back(cell_text(row, column.key()));
    std::size_t width = 0;
    for (const auto& cell : cells) width = std::max(width, cell.size());
    for (std::size_t i = 0; i < cells.size(); ++i)
      lines[i] += fmt::format("  {:>{}}", cells[i], width);
  }
  std::string text = fmt::format("{}: {}\n", result.experiment->name, result.experiment->title);
  for (const auto& line : lines) text += line + '\n';
  return text;
}

std::string as_json(std::span<const Result> results, int threads) {
  nlohmann::ordered_json all{{"instruction_set", instruction_set()}, {"threads", threads}};
  for (const auto& [experiment, rows] : results) {
    all["experiments"][experiment->name] = {{"title", experiment->title}, {"rows", rows}};
  }
  return all.dump(2) + '\n';
}

}  // namespace spinlens::bench
