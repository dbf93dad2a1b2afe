#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <limits>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/parallel.hpp>

#include "core/base/products.hpp"
#include "core/gpu/array.hpp"

namespace spinlens {
namespace {

// An exponent of all ones carries into the sign bit. Unlike std::isfinite, this vectorizes.
template <class Real>
bool are_finite(std::span<const Real> values) {
  using Bits = std::conditional_t<sizeof(Real) == 8, std::uint64_t, std::uint32_t>;
  constexpr auto kExponent = std::bit_cast<Bits>(std::numeric_limits<Real>::infinity());
  constexpr auto kExponentUnit = std::bit_cast<Bits>(std::numeric_limits<Real>::min());
  Bits carries = 0;
  for (const Real value : values) {
    carries |= (std::bit_cast<Bits>(value) & kExponent) + kExponentUnit;
    carries |= std::bit_cast<Bits>(is_unseen(value) ? -Real{} : Real{});
  }
  return carries >> (8 * sizeof(Bits) - 1) == 0;
}

template <class Real>
void check_parts(std::span<const Real> parts, int parts_per_value, std::string_view what,
                 const Execution& execution) {
  Buffer<Real> fetched;
  if (is_on_gpu(parts.data())) {
    if (gpu::largest_of(parts.data(), std::ssize(parts)) < gpu::kLargestPlain) return;
    fetched.reset(parts.size());
    copy_from_gpu(fetched.data(), parts.data(), parts.size_bytes());
    parts = fetched;
  }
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

template <class Number>
void check_finite(std::span<const Number> values, std::string_view what,
                  const Execution& execution) {
  if constexpr (std::is_floating_point_v<Number>) {
    check_parts(values, 1, what, execution);
  } else {
    check_parts(parts_of(values), 2, what, execution);
  }
}

template void check_finite(std::span<const double>, std::string_view, const Execution&);
template void check_finite(std::span<const float>, std::string_view, const Execution&);
template void check_finite(std::span<const Complex>, std::string_view, const Execution&);
template void check_finite(std::span<const std::complex<float>>, std::string_view,
                           const Execution&);

}  // namespace spinlens
