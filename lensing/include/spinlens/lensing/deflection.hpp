#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/fields.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

/// Lensing by one deflection onto one grid, as a linear operator on fields of any spin, with its
/// adjoint and its inverse. It keeps its tables for the next call. Threads may share one, and
/// copies share their tables.
///
/// Maps have the shape (component, pixel). Input fields may have any band limits, and an empty view
/// stands for zero. Output fields all have one band limit, and an empty view is not written. Each
/// call throws std::invalid_argument, with the numbers, for shapes that do not match, a spin above
/// the band limit or an input that is not finite.
class Deflection {
 public:
  /// Does the work that depends on the potentials, and copies them. Either may be empty.
  /// `epsilon` bounds the relative rms error of each direction, and lies in [1e-12, 1e-3].
  Deflection(AlmView phi, const Geometry& grid, AlmView curl = {}, double epsilon = 1e-7,
             const Execution& execution = {});

  [[nodiscard]] const Geometry& grid() const;
  /// A copy that leaves out the transport: a field with spin keeps its source's own basis.
  [[nodiscard]] Deflection without_transport() const;

  /// The fields at the deflected positions, transported back to the pixel centres.
  void lens(const RealFields<AlmView>& fields, View2<double> maps,
            const Execution& execution = {}) const;
  /// The exact transpose of lens, with no weights. The inner product of coefficients counts each
  /// m > 0 twice.
  void adjoint(View2<const double> maps, const RealFields<AlmRef>& fields,
               const Execution& execution = {}) const;
  /// The inverse of lens: the adjoint of the maps times the grid's weights and the Jacobian. It is
  /// as accurate as the grid's quadrature. It also throws where rays cross, and for a grid that has
  /// no weights or is too coarse for the band limit.
  void delens(View2<const double> maps, const RealFields<AlmRef>& fields,
              const Execution& execution = {}) const;

  /// These three go through the grid with its weights, and never hold a whole map. The input and
  /// the output have the same spins. adjoint_alm is the exact transpose of lens_alm.
  void lens_alm(const RealFields<AlmView>& unlensed, const RealFields<AlmRef>& lensed,
                const Execution& execution = {}) const;
  void adjoint_alm(const RealFields<AlmView>& lensed, const RealFields<AlmRef>& unlensed,
                   const Execution& execution = {}) const;
  void delens_alm(const RealFields<AlmView>& lensed, const RealFields<AlmRef>& unlensed,
                  const Execution& execution = {}) const;

  /// At each pixel, the solid angle at its source over its own.
  void jacobian(std::span<double> map, const Execution& execution = {}) const;
  /// Three maps: the colatitude of each pixel's source, its longitude in [0, 2 pi), and an angle.
  /// A field of spin s is seen as exp(i s angle) times its value at the source.
  void sources(View2<double> maps, const Execution& execution = {}) const;

  /// The peak bytes while lens_alm and adjoint_alm take turns, for fields of these spins and band
  /// limits and without their arguments. The calls that take or give maps need less.
  [[nodiscard]] std::size_t memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                                   int threads = 0) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
  bool transports_ = true;
};

}  // namespace spinlens
