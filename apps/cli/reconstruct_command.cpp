#include <fmt/format.h>

#include <charconv>
#include <chrono>
#include <filesystem>
#include <sstream>
#include <stdexcept>

#include "command.hpp"
#include "output_file.hpp"
#include "reconstruct/measurement.hpp"
#include "report/report.hpp"

namespace spinlens::cli {
namespace {

namespace fs = std::filesystem;

std::vector<int> parse_edges(const std::optional<std::string>& text) {
  std::vector<int> edges;
  std::istringstream words(text ? *text + ',' : "");
  for (std::string word; std::getline(words, word, ',');) {
    const char* end = word.data() + word.size();
    const auto [stop, error] = std::from_chars(word.data(), end, edges.emplace_back());
    if (error == std::errc() && stop == end) continue;
    throw std::invalid_argument(
        fmt::format("--bands needs whole numbers with commas between them, such as 8,40,100,400, "
                    "and '{}' is none.",
                    word));
  }
  return edges;
}

void check_files(const reconstruct::Request& request, const std::optional<std::string>& report) {
  const std::vector inputs{request.data.value_or("")};
  if (!reconstruct::is_measurement(request.output))
    check_output_file(request.output, "output", inputs);
  if (!report) return;
  check_output_file(*report, "report", inputs);
  if (is_same_output(request.output, *report)) {
    throw std::invalid_argument("--output and --report name the same file.");
  }
}

void measure_and_write(const Invocation& invocation, campaign::Communicator& ranks) {
  reconstruct::Request request{.directory = invocation.operand.value_or(""),
                               .data = invocation.text("data"),
                               .output = invocation.text("output").value_or("reconstruction.h5")};
  const std::optional<std::string> report_path = invocation.text("report");
  ranks.together([&] {
    request.edges = parse_edges(invocation.text("bands"));
    check_files(request, report_path);
  });
  Execution execution = invocation.execution();
  if (execution.threads == 0) execution.threads = ranks.node().threads;
  Execution shown = execution;
  shown.progress = [&, last = std::chrono::steady_clock::now()](double share) mutable {
    const auto now = std::chrono::steady_clock::now();
    if (!ranks.is_leader() || now - last < std::chrono::seconds(30)) return;
    last = now;
    invocation.note(fmt::format("{:.0f}% of the pairs that were left are done", 100 * share));
  };
  const std::optional<reconstruct::Measurement> found = reconstruct::measure(request, ranks, shown);
  ranks.by_leader([&] {
    const reconstruct::Measurement& measurement = found.value();
    fmt::print("{}", reconstruct::to_text(measurement));
    write_output_file(request.output, reconstruct::to_hdf5(measurement));
    invocation.note(fmt::format("the band powers are in {}", request.output.string()));
    if (report_path) {
      write_output_file(*report_path, report::to_html(measurement, execution));
      invocation.note(fmt::format("the report is in {}", *report_path));
    }
    fs::remove_all(measurement.progress);
  });
}

int run_reconstruct(const Invocation& invocation) {
  const auto ranks = campaign::join_ranks(invocation.task(), false);
  try {
    measure_and_write(invocation, *ranks);
    return kDone;
  } catch (...) {
    return fail_on_all(*ranks, current_failure());
  }
}

}  // namespace

Command reconstruct_command() {
  return {
      .name = "reconstruct",
      .summary = "Measure the lensing spectrum of one sky, with a campaign as its simulations",
      .details =
          "The campaign needs filtered_alm, phi_alm and campaign.share_phi: 2. Without --data, "
          "its\n"
          "first realization is the data. Under mpirun, the ranks share the simulations. If it is\n"
          "interrupted, run it again.\n",
      .operand = "DIR",
      .options = {{"data", "MAP.fits", "T, Q and U on the campaign's grid"},
                  {"bands", "EDGES", "Such as 8,40,100,400. A band ends below the next edge"},
                  {"output", "FILE.h5", "The default is reconstruction.h5"},
                  {"report", "FILE.html", "Also writes a self-contained page with charts"}},
      .run = run_reconstruct};
}

}  // namespace spinlens::cli
