#include "fits_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "formats/units.hpp"

namespace spinlens::inputs {

std::string folded(std::string_view text) {
  std::string result(text.substr(std::min(text.find_first_not_of(' '), text.size())));
  result.erase(result.find_last_not_of(' ') + 1);
  for (char& c : result) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

void require_product(const config::FitsFile& file, const ProductSet& products) {
  const std::optional<Product> held = find_product(file.product());
  if (!held || products.contains(*held)) return;
  throw std::invalid_argument(
      fmt::format("{}: is the {} of a realization, which is not the field that this key takes",
                  file.path().string(), product_info(*held).name));
}

void require_no_brightness(const std::string& name, std::string_view unit) {
  if (!config::is_brightness(unit)) return;
  throw std::invalid_argument(
      fmt::format("{}: states the unit {}, but a potential or a convergence has none", name, unit));
}

}  // namespace spinlens::inputs
