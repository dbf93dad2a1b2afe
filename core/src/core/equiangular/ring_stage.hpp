#pragma once

#include <cstdint>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/grid.hpp>

namespace spinlens {

/// How real maps lie in memory: one after another, or in twos as the parts of complex maps.
struct MapLayout {
  int components = 0;
  bool complex = false;
};

/// The Fourier coefficients f_m, 0 <= m <= lmax, of each ring of some real maps. A ring holds the
/// real f_0 and then the complex others: 2 lmax + 1 numbers. The rings are ordered as in the maps,
/// so maps with that many columns can hold their own spectra.
struct RingSpectra {
  double* data = nullptr;
  MapLayout layout;
  int lmax = 0;
  int rings = 0;
  /// The room for each ring.
  std::int64_t width = 0;

  [[nodiscard]] std::int64_t ring_stride() const { return layout.complex ? 2 * width : width; }
  [[nodiscard]] double* first_ring(int component) const {
    const int part = layout.complex ? component % 2 : 0;
    return data + (std::int64_t{component - part} * rings + part) * width;
  }
};

/// Sums the spectra at nphi longitudes, however few. The maps may be spectra.data, if nphi is the
/// spectra's width.
void synthesize_rings(const RingSpectra& spectra, int nphi, double* maps,
                      const Execution& execution);

/// The inverse of synthesize_rings, for nphi > 2 lmax.
void analyze_rings(const double* maps, int nphi, const RingSpectra& spectra,
                   const Execution& execution);

}  // namespace spinlens
