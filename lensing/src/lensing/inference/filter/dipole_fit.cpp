#include "lensing/inference/filter/dipole_fit.hpp"

#include <map>
#include <mutex>

namespace spinlens {

DipoleFit::DipoleFit(const ObservedPixels& pixels, std::span<const Spinor> directions,
                     const Weigh& weigh, const Execution& execution)
    : maps_(pixels.stokes().count), rows_(pixels.stokes().has_t() ? directions.size() : 0) {
  if (rows_.empty()) return;
  // About the first pixel, floats keep the digits that tell a small patch's dipole from a constant.
  const std::array origin = directions.front().vector();
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    const std::array at = directions[i].vector();
    rows_[i].plain = {1, float(at[0] - origin[0]), float(at[1] - origin[1]),
                      float(at[2] - origin[2])};
    if (pixels.variance()[i * maps_] == 0) rows_[i].plain = {};
  }
  std::array<Four, 4> gram{};
  PixelValues values(pixels.variance().size()), weighted;
  for (int k = 0; k < 4; ++k) {
    std::ranges::fill(values, 0.0);
    for (std::size_t i = 0; i < rows_.size(); ++i) values[i * maps_] = rows_[i].plain[k];
    weigh(values, weighted);
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      weighted[i * maps_] = rows_[i].weighted[k] = static_cast<float>(weighted[i * maps_]);
    }
    gram[k] = project(weighted, execution);
  }
  // Gauss-Jordan elimination. On a single ring, say, some of the four cannot be told apart.
  for (int k = 0; k < 4; ++k) inverse_[k][k] = 1;
  const Four before{gram[0][0], gram[1][1], gram[2][2], gram[3][3]};
  for (int k = 0; k < 4; ++k) {
    const double per_pivot = gram[k][k] > 1e-9 * before[k] ? 1 / gram[k][k] : 0;
    for (auto* matrix : {&inverse_, &gram}) {
      for (double& element : (*matrix)[k]) element *= per_pivot;
    }
    for (int i = 0; i < 4; ++i) {
      const double factor = i == k ? 0 : gram[i][k];
      for (int j = 0; j < 4; ++j) {
        gram[i][j] -= factor * gram[k][j];
        inverse_[i][j] -= factor * inverse_[k][j];
      }
    }
  }
}

DipoleFit::Four DipoleFit::project(const PixelValues& values, const Execution& execution) const {
  std::mutex mutex;
  std::map<std::int64_t, Four> parts;
  sum_in_stretches(std::ssize(rows_), execution, [&](std::int64_t first, std::int64_t end) {
    Four sums{};
    for (std::int64_t i = first; i < end; ++i) {
      for (int k = 0; k < 4; ++k) sums[k] += rows_[i].plain[k] * values[i * maps_];
    }
    const std::scoped_lock lock(mutex);
    parts[first] = sums;
    return 0;
  });
  Four total{};
  for (const auto& part : parts) {
    std::ranges::transform(total, part.second, total.begin(), std::plus());
  }
  return total;
}

double DipoleFit::subtract(PixelValues& values, PixelValues& weighted,
                           const Execution& execution) const {
  if (rows_.empty()) return 0;
  const Four sums = project(weighted, execution);
  Four fit{};
  double fall = 0;
  for (int k = 0; k < 4; ++k) {
    for (int j = 0; j < 4; ++j) fit[k] += inverse_[j][k] * sums[j];
    fall += fit[k] * sums[k];
  }
  sum_in_stretches(std::ssize(rows_), execution, [&](std::int64_t first, std::int64_t end) {
    for (std::int64_t i = first; i < end; ++i) {
      double plain = 0, heavy = 0;
      for (int k = 0; k < 4; ++k) {
        plain += fit[k] * rows_[i].plain[k];
        heavy += fit[k] * rows_[i].weighted[k];
      }
      values[i * maps_] -= plain;
      weighted[i * maps_] -= heavy;
    }
    return 0;
  });
  return fall;
}

}  // namespace spinlens
