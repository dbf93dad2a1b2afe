#include "lensing/inference/filter/pixel_covariance.hpp"

#include <spinlens/core/parallel.hpp>

#include "lensing/theory/series.hpp"
#include "lensing/theory/wigner.hpp"

namespace spinlens {

PixelCovariance::PixelCovariance(std::span<const TebMatrix> cl, const Execution& execution)
    : table_(kCells + 1) {
  using theory::kAngles;
  const int lmax = static_cast<int>(cl.size()) - 1;
  const std::array<theory::WignerD, 3> functions{{{0, 0, lmax}, {2, 2, lmax}, {2, -2, lmax}}};
  parallel_for(std::ssize(table_) / kAngles, execution, [&](std::int64_t block, int) {
    theory::PerAngle cosine;
    for (int i = 0; i < kAngles; ++i) {
      const double sine = std::pow(static_cast<double>(block * kAngles + i) / kCells, 4);
      // The quotients have limits at both ends.
      cosine[i] = std::clamp(1 - 2 * sine * sine, -1 + 1e-9, 1 - 0x1p-52);
    }
    for (int f = 0; f < 3; ++f) {
      theory::PerAngle sums{};
      functions[f].sweep(cosine, [&](int l, const theory::PerAngle& d) {
        const double power = f == 0 ? cl[l].tt : (cl[l].ee + (f == 1 ? 1 : -1) * cl[l].bb) / 2;
        const double term = theory::mode_density(l) * power;
        for (int i = 0; i < kAngles; ++i) sums[i] += term * d[i];
      });
      for (int i = 0; i < kAngles; ++i) {
        const double square = f == 0 ? 1 : (1 + (f == 1 ? cosine[i] : -cosine[i])) / 2;
        table_[block * kAngles + i][f] = sums[i] / (square * square);
      }
    }
  });
}

}  // namespace spinlens
