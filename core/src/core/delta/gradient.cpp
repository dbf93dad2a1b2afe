#include "core/delta/gradient.hpp"

#include <utility>

#include "core/base/complex.hpp"

namespace spinlens {

// The quotient q = i m f / sin(theta) obeys q_(k-1) = q_(k+1) - 2 m f_k, which is summed down from
// the band limit.
void take_gradient(int m, std::span<Complex> column, std::span<Complex> eastward) {
  Complex here;
  Complex above;
  for (auto k = std::ssize(column) - 1; k >= 0; --k) {
    eastward[k] = here;
    above = std::exchange(here, above - 2.0 * m * column[k]);
    column[k] = times_i(column[k]) * static_cast<double>(k);
  }
}

}  // namespace spinlens
