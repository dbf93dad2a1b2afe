#include <fmt/core.h>

#include "commands.hpp"
#include "output_file.hpp"
#include "report/report.hpp"

#include "validate/summary.hpp"
#include "validate/validation.hpp"

namespace spinlens::cli {
namespace {

int run_validate(const Invocation& invocation) {
  const auto report_path = invocation.text("report");
  if (report_path) {
    check_output_file(*report_path, "report", {invocation.text("theory").value_or("")});
  }

  const Execution execution = invocation.execution();
  const validate::Validation validation = validate::validate(
      {invocation.operand.value_or(""), invocation.text("theory"), invocation.texts("set")},
      execution);
  fmt::print("{}", invocation.flag("json") ? validate::to_json(validation)
                                           : validate::to_text(validation));
  if (const auto warning = validate::buffer_warning(validation)) Invocation::warn(*warning);
  if (report_path) {
    write_output_file(*report_path, report::to_html(validation, execution));
    invocation.note(fmt::format("the report is in {}", *report_path));
  }
  return validation.verdict() == validate::Verdict::fail ? kDisagreement : kDone;
}

}  // namespace

Command validate_command() {
  Option set = set_option();
  set.help = "Changes what the theory is computed from, such as spectra.r=0. Repeatable";
  return {
      .name = "validate",
      .summary = "Compares a campaign's power spectra with theory",
      .details =
          "The campaign needs the product lensed_cl. Every variant is validated. The status is\n"
          "3 if a spectrum disagrees, which a right campaign does at most 1% of the time. It\n"
          "is 0 if none does, also where the realizations are too few to judge.\n",
      .operand = "DIR",
      .options = {{"theory", "FILE", "Lensed spectra to use, such as CAMB's lensedCls"},
                  {"report", "FILE.html", "Also writes a self-contained page with charts"},
                  {"json", "", "Prints the bins and the verdict as JSON"},
                  set},
      .run = run_validate};
}

}  // namespace spinlens::cli
