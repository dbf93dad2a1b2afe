#pragma once

#include <array>
#include <functional>

#include "lensing/inference/filter/observed_pixels.hpp"

namespace spinlens {

/// Takes T's monopole and dipole, which are the columns of F, out of a weight M. What is left is
/// M - M F (F^T M F)^-1 F^T M. It does nothing for maps without T.
class DipoleFit {
 public:
  /// weigh(values, M times them)
  using Weigh = std::function<void(const PixelValues& values, PixelValues& weighted)>;
  DipoleFit(const ObservedPixels& pixels, std::span<const Spinor> directions, const Weigh& weigh,
            const Execution& execution);
  static constexpr std::size_t kPixelMemory = 8 * sizeof(float);

  /// `weighted` is M times the values. It subtracts their fit from the values, and keeps `weighted`
  /// in step. It returns by how much the product of the two has fallen.
  double subtract(PixelValues& values, PixelValues& weighted, const Execution& execution) const;

 private:
  using Four = std::array<double, 4>;
  struct Row {
    std::array<float, 4> plain, weighted;
  };

  /// F^T times the T of the values.
  [[nodiscard]] Four project(const PixelValues& values, const Execution& execution) const;

  int maps_;
  Buffer<Row> rows_;
  /// That of F^T M F, transposed.
  std::array<Four, 4> inverse_{};
};

}  // namespace spinlens
