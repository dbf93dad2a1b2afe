#pragma once

#include <cstdint>
#include <span>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/device.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/fields.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/recursion.hpp>

// Spin-weighted spherical harmonic transforms. All the fields of one call share one pass over the
// Wigner matrices. Inputs are read in place and never changed. They must not overlap the outputs.
// Each function throws std::invalid_argument if the sizes do not match, a spin exceeds the band
// limit, the grid is too coarse for an analysis or an input is not finite.

namespace spinlens {

/// The number of coefficients of a complex field, which stores every m. Synthesis ignores those
/// with l < |spin|, and analysis sets them to zero.
constexpr std::int64_t spin_alm_size(int lmax) { return (lmax + 1LL) * (lmax + 1LL); }
constexpr std::int64_t spin_alm_index(int l, int m) { return l * (l + 1LL) + m; }
/// The inverse of spin_alm_size. Throws std::invalid_argument if no band limit gives this size.
int spin_alm_lmax(std::int64_t size);

struct TransformOptions {
  Recursion recursion = Recursion::degree;
  /// The table that Recursion::table reads. If it is empty, each pass computes a temporary one.
  DeltaTable table;
  /// The bound on the relative rms error, from 1e-13 to 1e-3. Equiangular grids are always exact.
  double epsilon = 1e-12;
  /// The number of iterations in the analysis of a HEALPix map. Each one analyses the residual map
  /// and adds the result. healpy's default is 3.
  int iterations = 4;
  /// For real fields. With float32, `epsilon` must be at least kMinSingleEpsilon, and applies to
  /// equiangular grids too.
  Precision precision = Precision::float64;
  /// On the GPU, `epsilon` applies to a synthesis on an equiangular grid too, and `recursion` must
  /// be the default.
  Device device = Device::cpu;
};

/// Evaluates sum a_lm sY_lm at the pixel centres. The grid may be arbitrarily coarse, and the spins
/// may have either sign.
/// alms: (spin, spin_alm_size(lmax)). maps: (spin, pixel).
void synthesis(std::span<const Complex> alms, std::span<const int> spins, const Geometry& grid,
               std::span<Complex> maps, const TransformOptions& options = {},
               const Execution& execution = {});

/// The inverse of synthesis. It needs at least lmax + 2 rings and 2 lmax + 1 columns. It is exact
/// for any field that the grid resolves, even one with power above lmax.
/// maps: (spin, pixel). alms: (spin, spin_alm_size(lmax)).
void analysis(std::span<const Complex> maps, std::span<const int> spins, const Equiangular& grid,
              std::span<Complex> alms, const TransformOptions& options = {},
              const Execution& execution = {});

}  // namespace spinlens
