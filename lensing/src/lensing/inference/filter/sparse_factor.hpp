#pragma once

#include <cstdint>
#include <vector>

#include "lensing/inference/filter/observed_pixels.hpp"
#include "lensing/inference/filter/predecessors.hpp"

namespace spinlens {

/// A sparse G with G^T G near the inverse covariance of the observed pixels (Vecchia 1988). Each of
/// its rows is what a regression on the pixel's nearest predecessors leaves of the pixel, with unit
/// variance. T and polarization are regressed apart.
class SparseFactor {
 public:
  /// `cl` is the isotropic part of the covariance.
  SparseFactor(const ObservedPixels& pixels, std::span<const Spinor> directions,
               std::span<const TebMatrix> cl, const Execution& execution);
  static std::size_t memory(Stokes stokes, std::size_t pixels);

  /// Sets `result` to G^T G times the values, and returns the square of G times them.
  double apply(const PixelValues& values, PixelValues& room, PixelValues& result,
               const Execution& execution) const;

 private:
  /// An element whose row and column lie in different chunks.
  struct Crossing {
    std::uint32_t row, neighbour;
  };

  void list_crossings();
  template <int kMaps>
  double apply_to(const double* values, double* whitened, double* result,
                  const Execution& execution) const;

  Stokes stokes_;
  std::size_t pixels_;
  int count_;
  /// (pixel, neighbour)
  Buffer<std::uint32_t> neighbours_;
  /// (pixel, neighbour or lastly itself, element), in units of each row's scale. 16 bits are enough
  /// for a preconditioner.
  Buffer<std::int16_t> elements_;
  Buffer<float> scales_;
  /// A chunk of pixels is one task. The crossings are listed by the chunk of their column.
  std::size_t chunk_;
  std::vector<std::vector<Crossing>> crossings_;
};

}  // namespace spinlens
