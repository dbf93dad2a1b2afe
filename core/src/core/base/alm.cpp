#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

#include <spinlens/core/alm.hpp>

namespace spinlens {

int alm_lmax(std::int64_t size) {
  if (size < 1 || size > alm_size(kMaxBandLimit)) {
    throw std::invalid_argument(
        fmt::format("{} coefficients fit no band limit from 0 to {}", size, kMaxBandLimit));
  }
  const int lmax = static_cast<int>((std::sqrt(8.0 * static_cast<double>(size) + 1) - 3) / 2);
  if (alm_size(lmax) != size) {
    throw std::invalid_argument(
        fmt::format("{} coefficients fit no band limit: lmax {} has {} and lmax {} has {}", size,
                    lmax, alm_size(lmax), lmax + 1, alm_size(lmax + 1)));
  }
  return lmax;
}

}  // namespace spinlens
