// Any text is refused with an Error, or gives finite spectra that print and read back the same.
// As a beam, it is refused or gives curves of one length.
#include <cstdint>
#include <cstdlib>

#include "config/spectra.hpp"
#include "tables/curves.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace spinlens::config;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  try {
    const Curves beam = beam_curves(parse_text_table(text, "input", TableKind::window));
    if (beam.values.front().size() != beam.values.back().size()) std::abort();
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
