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
/// It keeps its plans and tables for the next call. Threads may share one, and copies share theirs.
///
/// Maps have the shape (component, pixel). Inputs must not overlap the outputs. Each call throws
/// std::invalid_argument, with the numbers, for shapes that do not match, a spin above the band
/// limit or an input that is not finite.
class Transform {
 public:
  Transform(int lmax, const Geometry& grid, const TransformOptions& options = {});

  [[nodiscard]] int lmax() const;
  [[nodiscard]] const Geometry& grid() const;

  /// Synthesis at the pixel centres. A field may end below lmax, and an empty view stands for zero.
  void alm2map(const RealFields<AlmView>& fields, View2<double> maps,
               const Execution& execution = {}) const;

  /// The exact transpose of alm2map, with no weights. The inner product of coefficients counts
  /// each m > 0 twice. Every view has the band limit lmax, or is empty and not written.
  void adjoint_alm2map(View2<const double> maps, const RealFields<AlmRef>& fields,
                       const Execution& execution = {}) const;

  /// Analysis. It inverts alm2map on a full equiangular, CAR or Gauss-Legendre grid, and iterates
  /// on HEALPix. On any other grid it is the adjoint of the maps times Geometry::weights. It also
  /// throws for a grid that is too coarse for lmax, or has no weights.
  void map2alm(View2<const double> maps, const RealFields<AlmRef>& fields,
               const Execution& execution = {}) const;

  /// The peak bytes of alm2map or its adjoint for fields of these spins, without their arguments.
  [[nodiscard]] std::size_t memory(std::span<const int> spins, int threads = 0) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// The same three for a single use, with the highest band limit among the fields.
void alm2map(const RealFields<AlmView>& fields, const Geometry& grid, View2<double> maps,
             const TransformOptions& options = {}, const Execution& execution = {});
void adjoint_alm2map(View2<const double> maps, const Geometry& grid,
                     const RealFields<AlmRef>& fields, const TransformOptions& options = {},
                     const Execution& execution = {});
void map2alm(View2<const double> maps, const Geometry& grid, const RealFields<AlmRef>& fields,
             const TransformOptions& options = {}, const Execution& execution = {});

/// The synthesis of complex fields, as in transforms.hpp, on a grid of any kind.
void synthesis(std::span<const Complex> alms, std::span<const int> spins, const Geometry& grid,
               View2<Complex> maps, const TransformOptions& options = {},
               const Execution& execution = {});

}  // namespace spinlens
