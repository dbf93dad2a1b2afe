#include <fmt/format.h>

#include <filesystem>
#include <stdexcept>

#include "command.hpp"
#include "output_file.hpp"
#include "report/report.hpp"

#include "validate/summary.hpp"
#include "validate/validation.hpp"

namespace spinlens::cli {
namespace {

std::optional<validate::MapsRequest> maps_request(const Invocation& invocation) {
  const auto pattern = invocation.text("maps");
  if (pattern.has_value() == invocation.operand.has_value()) {
    throw std::invalid_argument(
        pattern ? "give DIR or --maps, not both."
                : "DIR is missing. Name a campaign's output.directory, or give --maps.");
  }
  for (const char* option : {"count", "first", "unit", "phi"}) {
    if (!pattern && invocation.flag(option)) {
      throw std::invalid_argument(fmt::format("--{} goes with --maps, not with DIR.", option));
    }
  }
  if (!pattern) return std::nullopt;
  const auto count = invocation.integer("count", 1, config::kMaxCount);
  if (!count) throw std::invalid_argument("--maps needs --count, the number of skies.");
  constexpr std::int64_t kLastFirst = 1'000'000'000'000;
  return validate::MapsRequest{*pattern, invocation.integer("first", 0, kLastFirst).value_or(0),
                               *count, invocation.text("unit"), invocation.text("phi")};
}

void check_outputs(const Invocation& invocation) {
  namespace fs = std::filesystem;
  const fs::path theory = invocation.text("theory").value_or("");
  const auto report = invocation.text("report");
  if (report) check_output_file(*report, "report", {theory});
  if (const auto path = invocation.text("export")) {
    if (report && is_same_output(*path, *report)) {
      throw std::invalid_argument("--export and --report name the same file.");
    }
    if (!validate::is_export(*path)) check_output_file(*path, "export", {theory});
  }
  if (const auto folder = invocation.text("figures")) {
    if (folder->empty() || (fs::exists(*folder) && !fs::is_directory(*folder))) {
      throw std::invalid_argument(fmt::format("--figures '{}': that is not a folder.", *folder));
    }
  }
}

int run_validate(const Invocation& invocation) {
  const validate::Request request{invocation.operand.value_or(""), invocation.text("theory"),
                                  invocation.texts("set"), maps_request(invocation)};
  check_outputs(invocation);
  const Execution execution = invocation.execution();
  const validate::Validation validation = validate::validate(request, execution);
  fmt::print("{}", invocation.flag("json") ? validate::to_json(validation)
                                           : validate::to_text(validation));
  if (const auto warning = validate::buffer_warning(validation)) Invocation::warn(*warning);
  if (const auto report_path = invocation.text("report")) {
    write_output_file(*report_path, report::to_html(validation, execution));
    invocation.note(fmt::format("the report is in {}", *report_path));
  }
  if (const auto path = invocation.text("export")) {
    write_output_file(*path, validate::to_hdf5(validation, execution));
    invocation.note(fmt::format("the spectra are in {}", *path));
  }
  if (const auto folder = invocation.text("figures")) {
    std::filesystem::create_directories(*folder);
    for (const auto& [name, svg] : report::to_svgs(validation, execution)) {
      write_output_file(std::filesystem::path(*folder) / name, svg);
    }
    invocation.note(fmt::format("the figures are in {}", *folder));
  }
  return validation.verdict() == validate::Verdict::fail ? kDisagreement : kDone;
}

}  // namespace

Command validate_command() {
  Option set = set_option();
  set.help = "Changes what the theory is computed from, such as spectra.r=0. Repeatable";
  return {
      .name = "validate",
      .summary = "Compare a campaign, or another program's skies, with theory",
      .details =
          "The campaign needs lensed_cl, lensed_alm or observed_map, and with phi_estimate_cl its\n"
          "lens is tested too. Every variant is validated. For --maps, --set or --theory says "
          "what\n"
          "the skies were made from: lmax + lmax_buffer is the band limit of the unlensed sky.\n"
          "The status is 3 if a spectrum disagrees, which right skies do at most 1% of the\n"
          "time. It is 0 if none does, also where they are too few or too coarse to judge.\n",
      .operand = "DIR",
      .operand_is_optional = true,
      .options = {{"theory", "FILE", "Lensed spectra to use, such as CAMB's lensedCls"},
                  {"report", "FILE.html", "Also writes a self-contained page with charts"},
                  {"export", "FILE.h5", "Also writes the spectra, band powers and covariances"},
                  {"figures", "DIR", "Also writes each chart as an SVG file"},
                  {"json", "", "Prints the bins and the verdict as JSON"},
                  set,
                  {"maps", "PATTERN", "FITS files of HEALPix or CAR maps or a_lm, with {index}"},
                  {"count", "N", "The number of those files"},
                  {"first", "I", "The index of the first. The default is 0"},
                  {"unit", "U",
                   "uK, mK, K or dimensionless. By default what the files say, else uK"},
                  {"phi", "PATTERN", "The potential of each sky, to test that it is the lens"}},
      .run = run_validate};
}

}  // namespace spinlens::cli
