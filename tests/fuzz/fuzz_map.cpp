// Any bytes are refused as a FITS map, or give values for pixels of the grid that they describe.
#include <cstdint>
#include <cstdlib>
#include <limits>

#include "formats/fits_map.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace spinlens::config;
  try {
    const FitsMap map(FitsFile("input", std::string(reinterpret_cast<const char*>(data), size),
                               std::numeric_limits<int>::max()));
    const std::int64_t pixels = map.layout().pixel_count();
    static_cast<void>(map.is_iau());
    map.scan(std::ssize(map.layout().fields) - 1, [&](std::int64_t pixel, double /*value*/) {
      if (pixel < 0 || pixel >= pixels) std::abort();
    });
  } catch (const DamagedFile&) {
    // Being refused is fine.
  }
  return 0;
}
