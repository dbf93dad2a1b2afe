// Any text is refused with an Error, or gives finite spectra that print and read back the same.
// As a beam, as noise or as tracers, it is refused or gives curves of one length. It is also
// read as a table of shells.
#include <cstdint>
#include <cstdlib>

#include "config/spectra.hpp"
#include "formats/shell_table.hpp"
#include "tables/curves.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace spinlens::config;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  const auto read = [&](TableKind kind, const auto& curves_of) {
    try {
      const Curves curves = curves_of(parse_text_table(text, "input", kind));
      if (curves.values.front().size() != curves.values.back().size()) std::abort();
    } catch (const Error&) {
      // Being refused is fine.
    }
  };
  read(TableKind::window, beam_curves);
  read(TableKind::power, noise_curves);
  read(TableKind::power, [](const Table& table) { return power_curve(table, Quantity::angle); });
  read(TableKind::power, [](const Table& table) {
    Curves curves;
    for (const auto& tracer :
         tracers_of(table, spinlens::planck2018_spectra().pp, 20, curves.diagnostics)) {
      curves.values.push_back(tracer.cl);
    }
    return curves;
  });
  try {
    if (parse_shell_table(text, "input").empty()) std::abort();
  } catch (const Error&) {
    // Being refused is fine.
  }
  const auto other = static_cast<SpectrumFormat>(size % spectrum_format_names().size());
  for (const SpectrumFormat format : {SpectrumFormat::automatic, other}) {
    std::string printed;
    try {
      printed = format_spectra(parse_spectra(text, "input", format).cl);
    } catch (const Error&) {
      continue;
    }
    if (format_spectra(parse_spectra(printed, "output", SpectrumFormat::raw).cl) != printed) {
      std::abort();
    }
  }
  return 0;
}
