#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include <spinlens/core/alm.hpp>

#include "bench/experiments.hpp"
#include "command.hpp"

namespace spinlens::cli {
namespace {

constexpr int kDefaultBenchLmin = 64;

std::vector<bench::Result> chosen_experiments(const Invocation& invocation) {
  std::vector<const bench::Experiment*> named;
  for (const std::string& name : invocation.texts("experiment")) {
    named.push_back(&bench::experiment_named(name));
  }
  std::vector<bench::Result> results;
  for (const bench::Experiment& experiment : bench::all_experiments()) {
    if (named.empty() || std::count(named.begin(), named.end(), &experiment) != 0) {
      results.push_back({&experiment});
    }
  }
  return results;
}

// The highest band limit and its halves, in rising order.
std::vector<int> band_limits(std::int64_t lowest, std::int64_t highest) {
  std::vector<int> limits{static_cast<int>(highest)};
  while (limits.front() / 2 >= lowest) limits.insert(limits.begin(), limits.front() / 2);
  return limits;
}

int run_bench(const Invocation& invocation) {
  const auto lmax = invocation.integer("lmax", bench::kHighSpin, kMaxBandLimit);
  const auto lmin = invocation.integer("lmin", bench::kHighSpin, lmax.value_or(kMaxBandLimit));
  const bool json = invocation.flag("json");
  const Execution execution = invocation.execution();
  const int threads = execution.threads > 0 ? execution.threads : default_threads();
  std::vector<bench::Result> results = chosen_experiments(invocation);

  if (!json) {
    fmt::print("{}, {} thread{}. Transforms are on L + 2 rings and 2L + 1 columns.\n",
               instruction_set(), threads, threads == 1 ? "" : "s");
  }
  for (bench::Result& result : results) {
    const bench::Experiment& experiment = *result.experiment;
    if (json) invocation.note("measuring " + experiment.name);
    const std::int64_t lowest = lmin.value_or(kDefaultBenchLmin);
    const auto highest = lmax.value_or(std::max<std::int64_t>(experiment.default_lmax, lowest));
    for (const int limit : band_limits(lowest, highest)) {
      const bench::Rows rows = experiment.measure({limit, execution, Invocation::warn});
      result.rows.insert(result.rows.end(), rows.begin(), rows.end());
    }
    if (!json) fmt::print("\n{}", bench::as_table(result));
    std::fflush(stdout);
  }
  if (json) fmt::print("{}", bench::as_json(results, threads));
  return kDone;
}

}  // namespace

Command bench_command() {
  return {.name = "bench",
          .summary = "Measure the speed and accuracy of the transforms and of lensing",
          .details =
              "The experiments are accuracy, scaling, stokes, spins, recursions and lensing.\n"
              "Each runs at the highest band limit L and at its halves, down to the lowest.",
          .options = {{"experiment", "NAME", "Run only this experiment. Repeatable", true},
                      {"lmax", "L", "The highest band limit (default: 512 to 2048, by experiment)"},
                      {"lmin", "L", "The lowest band limit (default: 64)"},
                      {"json", "", "Print JSON instead of tables"}},
          .run = run_bench};
}

}  // namespace spinlens::cli
