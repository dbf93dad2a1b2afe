#include "fits/table_cards.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "formats/words.hpp"

namespace spinlens::config {
namespace {

constexpr std::size_t kCardLength = 80;
constexpr std::array kCounts{"BITPIX", "NAXIS", "NAXIS1", "NAXIS2", "PCOUNT", "GCOUNT", "TFIELDS"};

bool holds_count(std::string_view card, std::string_view key) {
  constexpr std::size_t kMostDigits = 18;
  const std::string start = fmt::format("{:<8}=", key);
  if (!card.starts_with(start)) return false;
  card.remove_prefix(start.size());
  std::string_view value = trim(card.substr(0, card.find('/')));
  if (value.starts_with('+')) value.remove_prefix(1);
  return !value.empty() && value.size() <= kMostDigits &&
         std::all_of(value.begin(), value.end(), is_digit);
}

}  // namespace

std::optional<std::string> flaw_in_next_table(fitsfile* fits) {
  LONGLONG data_start = 0;
  LONGLONG end = 0;
  int status = 0;
  std::string bytes((1 + kCounts.size()) * kCardLength, ' ');
  fits_get_hduaddrll(fits, nullptr, &data_start, &end, &status);
  // The move itself reports a file that ends here.
  if (fits->Fptr->logfilesize <= end) return std::nullopt;
  if (fits_read_ext(fits, end - data_start, std::ssize(bytes), bytes.data(), &status) != 0) {
    return "the file is truncated within this header";
  }
  const auto card = [&](std::size_t i) {
    return std::string_view(bytes).substr(i * kCardLength, kCardLength);
  };
  if (card(0).substr(0, card(0).find('/')).find("TABLE") == std::string::npos) {
    return std::nullopt;
  }
  for (std::size_t i = 0; i < kCounts.size(); ++i) {
    if (!holds_count(card(i + 1), kCounts[i])) {
      return fmt::format("card {} must give {} as a whole number, but reads {}", i + 2, kCounts[i],
                         cite(trim(card(i + 1))));
    }
  }
  return std::nullopt;
}

}  // namespace spinlens::config
