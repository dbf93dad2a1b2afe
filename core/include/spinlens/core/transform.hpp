#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include <spinlens/core/fields.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/transforms.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

/// The spherical harmonic transforms of real fields of any spin, for one band limit and one grid.
/// It keeps its plans and tables between calls. Threads may share one Transform, and copies share
/// the plans and tables.
///
/// Maps have the shape (component, pixel). Inputs must not overlap the outputs. Each call throws
/// std::invalid_argument if the shapes do not match, a spin exceeds the band limit or an input is
/// not finite. With Device::gpu, the arrays of alm2map and of its adjoint may lie on the GPU.
class Transform {
 public:
  Transform(int lmax, const Geometry& grid, const TransformOptions& options = {});

  [[nodiscard]] int lmax() const;
  [[nodiscard]] const Geometry& grid() const;

  /// Evaluates the fields at the pixel centres (synthesis). A field's band limit may be lower than
  /// lmax, and an empty view stands for zero.
  void alm2map(const RealFields<AlmIn>& fields, MapsOut maps,
               const Execution& execution = {}) const;

  /// The exact transpose of alm2map. It applies no quadrature weights, and the inner product of
  /// coefficients counts each m > 0 twice. Each output must have the band limit lmax, or be empty,
  /// in which case it is skipped.
  void adjoint_alm2map(MapsIn maps, const RealFields<AlmOut>& fields,
                       const Execution& execution = {}) const;

  /// Computes the coefficients of the maps (analysis). On a full-sky equiangular, CAR or
  /// Gauss-Legendre grid it is the exact inverse of alm2map. On HEALPix it iterates. On any other
  /// grid it multiplies the maps by Geometry::weights and applies the adjoint. It also throws if
  /// the grid is too coarse for lmax, or has no weights.
  void map2alm(MapsIn maps, const RealFields<AlmOut>& fields,
               const Execution& execution = {}) const;

  /// The peak memory in bytes of alm2map or its adjoint, for fields of these spins. The inputs and
  /// outputs are not counted.
  [[nodiscard]] std::size_t memory(std::span<const int> spins, int threads = 0) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// The highest band limit for which map2alm accepts the grid.
int highest_analysed_degree(const Geometry& grid);

/// The same three transforms as single calls. The band limit is the highest among the fields.
void alm2map(const RealFields<AlmIn>& fields, const Geometry& grid, MapsOut maps,
             const TransformOptions& options = {}, const Execution& execution = {});
void adjoint_alm2map(MapsIn maps, const Geometry& grid, const RealFields<AlmOut>& fields,
                     const TransformOptions& options = {}, const Execution& execution = {});
void map2alm(MapsIn maps, const Geometry& grid, const RealFields<AlmOut>& fields,
             const TransformOptions& options = {}, const Execution& execution = {});

}  // namespace spinlens
