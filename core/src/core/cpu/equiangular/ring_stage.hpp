#pragma once

#include <cstdint>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>

#include "core/base/map_view.hpp"

namespace spinlens {

/// The Fourier coefficients f_m, 0 <= m <= lmax, of each ring of some real maps. A ring holds the
/// real f_0 and then the complex others: 2 lmax + 1 numbers. The rings are ordered as in the maps,
/// so maps with that many columns can hold their own spectra.
struct RingSpectra {
  /// (map, ring, part, width)
  MapView<double> maps;
  int lmax = 0;
  int rings = 0;
  /// The room for each ring.
  std::int64_t width = 0;

  [[nodiscard]] std::int64_t ring_stride() const { return maps.parts * width; }
  [[nodiscard]] double* first_ring(int component) const {
    return maps.values[component / maps.parts].data() + component % maps.parts * width;
  }
};

/// Sums the spectra at nphi longitudes, however few. The maps may be the spectra's own memory, if
/// nphi is the spectra's width.
void synthesize_rings(const RingSpectra& spectra, int nphi, MapView<double> maps,
                      const Execution& execution);

/// The transpose of synthesize_rings, times `scale`. For nphi > 2 lmax, 1 / nphi makes the inverse.
void analyze_rings(MapView<const double> maps, int nphi, double scale, const RingSpectra& spectra,
                   const Execution& execution);

}  // namespace spinlens
