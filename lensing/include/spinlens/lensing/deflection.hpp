#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include <spinlens/core/device.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/fields.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

/// Lensing by one deflection field onto one grid, as a linear operator on fields of any spin. It
/// also provides the adjoint and the inverse, and keeps its tables between calls. Threads may share
/// one Deflection, and copies share the tables.
///
/// Maps have the shape (component, pixel). Input fields may have any band limits, and an empty
/// input stands for zero. Output fields must all have the same band limit, and an empty output is
/// skipped. Each call throws std::invalid_argument if the shapes do not match, a spin exceeds the
/// band limit or an input is not finite.
class Deflection {
 public:
  /// Copies the lensing and curl potentials, and does the work that depends only on them. Either
  /// may be empty. `epsilon` bounds the relative rms error of both lensing and its adjoint, and
  /// must lie in [1e-12, 1e-3]. With float32 it must be at least kMinSingleEpsilon. With the GPU,
  /// any array of any call may lie in its memory.
  Deflection(AlmIn phi, const Geometry& grid, AlmIn curl = {}, double epsilon = 1e-7,
             const Execution& execution = {}, Precision precision = Precision::float64,
             Device device = Device::cpu);

  [[nodiscard]] const Geometry& grid() const;
  /// The higher band limit of the two potentials.
  [[nodiscard]] int potential_band_limit() const;
  /// Returns the same operator for other potentials. The two share their plans and tables.
  [[nodiscard]] Deflection with_potential(AlmIn phi, AlmIn curl = {},
                                          const Execution& execution = {}) const;
  /// Returns a copy that omits parallel transport, so that a field with spin stays in the basis of
  /// its source position.
  [[nodiscard]] Deflection without_transport() const;

  /// Evaluates the fields at the deflected positions, and parallel transports them back to the
  /// pixel centres.
  void lens(const RealFields<AlmIn>& fields, MapsOut maps, const Execution& execution = {}) const;
  /// The exact transpose of lens. It applies no quadrature weights, and the inner product of
  /// coefficients counts each m > 0 twice.
  void adjoint(MapsIn maps, const RealFields<AlmOut>& fields,
               const Execution& execution = {}) const;
  /// The inverse of lens. It multiplies the maps by the grid's weights and by the Jacobian, and
  /// applies the adjoint, so it is as accurate as the grid's quadrature. It also throws if rays
  /// cross, or if the grid has no weights or is too coarse for the band limit.
  void delens(MapsIn maps, const RealFields<AlmOut>& fields, const Execution& execution = {}) const;

  /// These three calls take coefficients and return coefficients. They integrate over the grid with
  /// its weights, and never store a whole map. The input and the output must have the same spins.
  /// adjoint_alm is the exact transpose of lens_alm, and delens_alm is its inverse.
  void lens_alm(const RealFields<AlmIn>& unlensed, const RealFields<AlmOut>& lensed,
                const Execution& execution = {}) const;
  void adjoint_alm(const RealFields<AlmIn>& lensed, const RealFields<AlmOut>& unlensed,
                   const Execution& execution = {}) const;
  void delens_alm(const RealFields<AlmIn>& lensed, const RealFields<AlmOut>& unlensed,
                  const Execution& execution = {}) const;

  /// The derivative of lens in the potentials: the change of the maps when those change by `phi`
  /// and `curl`. It also throws for a field with spin, if the transport is omitted.
  void jvp(const RealFields<AlmIn>& fields, AlmIn phi, AlmIn curl, MapsOut maps,
           const Execution& execution = {}) const;
  /// The transpose of jvp: the gradient in the potentials of the sum of `maps` times the lensed
  /// maps. It has the inner product of adjoint.
  void vjp(const RealFields<AlmIn>& fields, MapsIn maps, AlmOut phi, AlmOut curl = {},
           const Execution& execution = {}) const;

  /// Writes the Jacobian of each pixel: the solid angle at its source divided by that of the pixel.
  void jacobian(std::span<double> map, const Execution& execution = {}) const;
  /// Writes three maps: the colatitude of each pixel's source, its longitude in [0, 2 pi), and the
  /// angle of parallel transport. A lensed field of spin s is exp(i s angle) times the unlensed
  /// field at the source.
  void sources(View2<double> maps, const Execution& execution = {}) const;

  /// The peak memory in bytes when lens_alm and adjoint_alm are called alternately, for fields of
  /// these spins and band limits. The inputs and outputs are not counted. The calls that take or
  /// return maps need less.
  [[nodiscard]] std::size_t memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                                   int threads = 0) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
  bool transports_ = true;
};

}  // namespace spinlens
