#include "bench/output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace spinlens::bench {
namespace {

std::string cell_text(const Cell& cell, const std::string& column) {
  if (const auto* count = std::get_if<std::int64_t>(&cell)) return std::to_string(*count);
  if (const auto* name = std::get_if<std::string>(&cell)) return *name;
  const double value = std::get<double>(cell);
  if (column.ends_with("_s")) return fmt::format("{:.4f}", value);
  return column.ends_with("speedup") ? fmt::format("{:.2f}", value) : fmt::format("{:.1e}", value);
}

}  // namespace

std::string as_table(const Result& result) {
  const auto& columns = result.experiment->columns;
  std::vector<std::string> lines(result.rows.size() + 1);
  for (std::size_t column = 0; column < columns.size(); ++column) {
    std::vector<std::string> cells{columns[column]};
    for (const auto& row : result.rows) cells.push_back(cell_text(row[column], columns[column]));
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
  using Json = nlohmann::ordered_json;
  Json all{{"instruction_set", instruction_set()}, {"threads", threads}};
  for (const Result& result : results) {
    const Experiment& experiment = *result.experiment;
    Json rows = Json::array();
    for (const auto& row : result.rows) {
      Json& named = rows.emplace_back();
      for (std::size_t i = 0; i < row.size(); ++i) {
        std::visit([&](const auto& value) { named[experiment.columns[i]] = value; }, row[i]);
      }
    }
    all["experiments"][experiment.name] = {{"title", experiment.title}, {"rows", rows}};
  }
  return all.dump(2) + '\n';
}

}  // namespace spinlens::bench
