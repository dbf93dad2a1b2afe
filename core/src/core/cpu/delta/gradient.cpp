#include "core/cpu/delta/gradient.hpp"

#include <utility>

#include "core/base/complex.hpp"

namespace spinlens {

// The quotient q = i m f / sin(theta) obeys q_(k-1) = q_(k+1) - 2 m f_k, which is summed down from
// the band limit.
void take_gradient(int m, std::span<Complex> column, std::span<Complex> eastward) {
  Packed here{};
  Packed above{};
  for (auto k = std::ssize(column) - 1; k >= 0; --k) {
    const Packed value = packed(column[k]);
    put(eastward[k], here);
    above = std::exchange(here, above - 2.0 * m * value);
    put(column[k], times_i(value) * static_cast<double>(k));
  }
}

}  // namespace spinlens
