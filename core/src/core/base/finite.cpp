#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/parallel.hpp>

namespace spinlens {
namespace {

// An exponent of all ones carries into the sign bit. Unlike std::isfinite, this vectorizes.
bool are_finite(std::span<const double> values) {
  constexpr std::uint64_t kExponentUnit = std::uint64_t{1} << 52;
  constexpr std::uint64_t kExponent = 0x7ff * kExponentUnit;
  std::uint64_t carries = 0;
  for (const double value : values) {
    carries |= (std::bit_cast<std::uint64_t>(value) & kExponent) + kExponentUnit;
    carries |= std::bit_cast<std::uint64_t>(is_unseen(value) ? -0.0 : 0.0);
  }
  return (carries >> 63) == 0;
}

void check_parts(std::span<const double> parts, int parts_per_value, std::string_view what,
                 const Execution& execution) {
  constexpr std::int64_t kChunk = 1 << 16;
  const std::int64_t size = std::ssize(parts);
  std::atomic<bool> finite{true};
  parallel_for((size + kChunk - 1) / kChunk, {execution.threads, execution.cancelled},
               [&](std::int64_t chunk, int) {
                 const std::int64_t begin = chunk * kChunk;
                 if (!are_finite(parts.subspan(begin, std::min(kChunk, size - begin)))) {
                   finite = false;
                 }
               });
  if (finite) return;
  const auto culprit = std::find_if(parts.begin(), parts.end(), [](double part) {
    return !std::isfinite(part) || is_unseen(part);
  });
  if (is_unseen(*culprit)) {
    throw std::invalid_argument(fmt::format(
        "element {} of {} is healpy's UNSEEN. Fill what is missing, with zeros for example",
        (culprit - parts.begin()) / parts_per_value, what));
  }
  throw std::invalid_argument(fmt::format("{} must be finite, but element {} is {}", what,
                                          (culprit - parts.begin()) / parts_per_value,
                                          std::isnan(*culprit) ? "NaN" : "infinite"));
}

}  // namespace

void check_finite(std::span<const double> values, std::string_view what,
                  const Execution& execution) {
  check_parts(values, 1, what, execution);
}

void check_finite(std::span<const Complex> values, std::string_view what,
                  const Execution& execution) {
  check_parts({reinterpret_cast<const double*>(values.data()), 2 * values.size()}, 2, what,
              execution);
}

}  // namespace spinlens
