#include <fmt/ranges.h>

#include <algorithm>
#include <limits>

#include <spinlens/lensing/theory.hpp>

#include "command.hpp"
#include "config/spectra.hpp"

namespace spinlens::cli {
namespace {

void require_lensable(const config::SpectraTable& table, const std::string& source) {
  if (table.lensed) {
    throw config::Error(source, fmt::format("the spectra are lensed already ({}), so --lensed "
                                            "would lens them twice",
                                            *table.lensed));
  }
  if (std::all_of(table.cl.pp.begin(), table.cl.pp.end(), [](double c) { return c == 0; })) {
    throw config::Error(source, "--lensed needs the lensing potential's spectrum (PP, or phiphi)");
  }
}

int print_spectra(const Invocation& invocation) {
  const std::string& source = *invocation.operand;
  const auto format = config::parse_spectrum_format(invocation.text("format").value_or("auto"));
  config::SpectraTable table = config::read_spectra(source, format);
  for (const std::string& note : table.diagnostics.notes) invocation.note(note);
  for (const std::string& warning : table.diagnostics.warnings) Invocation::warn(warning);

  const int last = table.cl.lmax();
  const auto lmax = invocation.integer("lmax", 0, std::numeric_limits<int>::max()).value_or(last);
  if (lmax > last) {
    throw config::Error("", fmt::format("{} ends at l = {}, but --lmax is {}", source, last, lmax));
  }
  if (invocation.flag("lensed")) {
    require_lensable(table, source);
    // Lensing brings power down from this far above each degree.
    constexpr int kMargin = 1000;
    if (last - lmax < kMargin) {
      invocation.note(
          fmt::format("the lensed spectra lack what comes from beyond l = {}, where {} "
                      "ends. That matters most in BB, and above l = {}",
                      last, source, std::max(last - kMargin, 0)));
    }
    table.cl = lensed_spectra(table.cl, static_cast<int>(lmax), invocation.execution());
  }
  table.cl.resize(static_cast<int>(lmax));
  fmt::print("{}", config::format_spectra(table.cl));
  return kDone;
}

}  // namespace

Command spectra_command() {
  const auto formats = fmt::to_string(fmt::join(config::spectrum_format_names(), ", "));
  return {.name = "spectra",
          .summary = "Print a spectrum as it is understood, or its lensed theory",
          .details =
              "SOURCE is planck2018 or a file. The output is raw C_l in muK^2, a row for each l\n"
              "from 0, with the columns l TT EE BB TE PP TP EP. Absent columns are zero.\n",
          .operand = "SOURCE",
          .options = {{"format", "F", "The file's format: " + formats},
                      {"lmax", "N", "Stop at this l, rather than at the source's last"},
                      {"lensed", "", "Print the lensed spectra, from all that the source holds"}},
          .run = print_spectra};
}

}  // namespace spinlens::cli
