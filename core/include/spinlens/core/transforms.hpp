#pragma once

#include <cstdint>
#include <span>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/fields.hpp>
#include <spinlens/core/grid.hpp>
#include <spinlens/core/recursion.hpp>

// Spin-weighted spherical harmonic transforms. All the fields of one call share one pass over the
// Wigner matrices. Inputs are read in place and never changed; they must not overlap the outputs.
// Each function throws std::invalid_argument, with the numbers, for sizes that do not match, a
// spin above the band limit, a grid too small to analyse or an input that is not finite.

namespace spinlens {

/// A complex field holds every m. Its coefficients with l below |spin| are ignored by a synthesis,
/// and set to zero by an analysis.
constexpr std::int64_t spin_alm_size(int lmax) { return (lmax + 1LL) * (lmax + 1LL); }
constexpr std::int64_t spin_alm_index(int l, int m) { return l * (l + 1LL) + m; }
/// The inverse of spin_alm_size. Throws std::invalid_argument if no band limit has this size.
int spin_alm_lmax(std::int64_t size);

struct TransformOptions {
  Recursion recursion = Recursion::degree;
  /// What Recursion::table reads. If it is empty, the call makes a table for itself alone.
  DeltaTable table;
  /// The relative rms error, from 1e-13 to 1e-3. Equiangular grids are exact.
  double epsilon = 1e-12;
  /// How often the analysis of a HEALPix map corrects its first estimate. healpy does so 3 times.
  int iterations = 4;
};

/// Sums a_lm sY_lm at the pixel centres of any grid, however coarse, for spins of either sign.
/// alms: (spin, spin_alm_size(lmax)). maps: (spin, pixel).
void synthesis(std::span<const Complex> alms, std::span<const int> spins, const Grid& grid,
               std::span<Complex> maps, const TransformOptions& options = {},
               const Execution& execution = {});

/// The inverse of synthesis. It needs lmax + 2 rings and 2 lmax + 1 columns, and is exact for any
/// map that its grid can hold, even one with power above lmax.
/// maps: (spin, pixel). alms: (spin, spin_alm_size(lmax)).
void analysis(std::span<const Complex> maps, std::span<const int> spins, const Equiangular& grid,
              std::span<Complex> alms, const TransformOptions& options = {},
              const Execution& execution = {});

/// Synthesis of real fields. Band limits may differ, and an empty view stands for zero.
/// maps: (component, pixel), with one row for each scalar and two for each other spin.
void synthesis(std::span<const RealField<AlmView>> fields, const Grid& grid, std::span<double> maps,
               const TransformOptions& options = {}, const Execution& execution = {});

/// Analysis of real fields, all to one band limit. An empty view is not written.
/// It is Transform::map2alm, which says what each grid gives. maps: (component, pixel).
void analysis(std::span<const double> maps, const Grid& grid,
              std::span<const RealField<AlmRef>> fields, const TransformOptions& options = {},
              const Execution& execution = {});

/// maps: (3, pixel) for T, Q and U, or (1, pixel) for T alone, when e and b are empty.
void alm2map(const Teb<AlmView>& alm, const Grid& grid, std::span<double> maps,
             const TransformOptions& options = {}, const Execution& execution = {});

/// The analysis of T, Q and U. Leave e and b empty for T alone.
void map2alm(std::span<const double> maps, const Grid& grid, const Teb<AlmRef>& alm,
             const TransformOptions& options = {}, const Execution& execution = {});

}  // namespace spinlens
