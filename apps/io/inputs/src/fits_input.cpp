#include "fits_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace spinlens::inputs {
namespace {

bool is_ours(const config::FitsFile& file) { return !file.text(0, "SPINLENS").empty(); }

}  // namespace

std::string folded(std::string_view text) {
  std::string result(text.substr(std::min(text.find_first_not_of(' '), text.size())));
  result.erase(result.find_last_not_of(' ') + 1);
  for (char& c : result) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

void check_product(const config::FitsFile& file, std::optional<Product> expected,
                   FileDiagnostics& diagnostics) {
  const std::optional<Product> held = find_product(file.text(0, "PRODUCT"));
  if (is_ours(file) && held && held != expected) {
    diagnostics.warn("product", fmt::format("is the {} of a realization. Is that what you meant?",
                                            product_info(*held).name));
  }
}

void check_datasum(const config::FitsFile& file, int hdu, FileDiagnostics& diagnostics) {
  if (!file.fails_datasum(hdu)) return;
  if (is_ours(file)) file.fail(hdu, "has data that fail their checksum");
  diagnostics.warn("datasum", fmt::format("fails its DATASUM in HDU {}: the data were changed or "
                                          "damaged after it was written",
                                          hdu));
}

}  // namespace spinlens::inputs
