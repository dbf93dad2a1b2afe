#include "core/transforms/grid_transforms.hpp"

#include <algorithm>

#include "core/base/pages.hpp"
#include "core/base/parallel.hpp"
#include "core/equiangular/meridian_stage.hpp"

namespace spinlens {
namespace {

// Roughly the share of a transform's time that its last or first stage takes.
constexpr double kRingShare = 0.15;

RingSpectra allocate_spectra(const PassFields& fields, int rings, Buffer<double>& memory) {
  const std::int64_t width = 2 * fields.lmax + 1;
  memory.reset(width * rings * fields.layout.components);
  return {memory.data(), fields.layout, fields.lmax, rings, width};
}

void torus_to_equiangular(const PassFields& fields, const TorusSource& source,
                          const Equiangular& grid, double* maps, const Execution& execution) {
  Buffer<double> memory;
  const RingSpectra spectra =
      grid.nphi > 2 * fields.lmax
          ? RingSpectra{maps, fields.layout, fields.lmax, grid.ntheta, grid.nphi}
          : allocate_spectra(fields, grid.ntheta, memory);
  const std::size_t size = spectra.width * spectra.rings * fields.layout.components;
  touch_pages(std::as_writable_bytes(std::span(spectra.data, size)), execution);
  synthesize_meridians(fields.spins, source, spectra, stage(execution, 0, 1 - kRingShare));
  synthesize_rings(spectra, grid.nphi, maps, stage(execution, 1 - kRingShare, 1));
}

void interleave_parts(std::span<double* const> parts, std::int64_t pixels, double* maps,
                      const Execution& execution) {
  constexpr std::int64_t kChunk = 1 << 15;
  parallel_for((pixels + kChunk - 1) / kChunk, execution, [&](std::int64_t chunk, int) {
    const std::int64_t end = std::min(pixels, (chunk + 1) * kChunk);
    for (std::size_t part = 0; part < parts.size(); part += 2) {
      Complex* map = reinterpret_cast<Complex*>(maps) + part / 2 * pixels;
      for (std::int64_t i = chunk * kChunk; i < end; ++i) {
        map[i] = {parts[part][i], parts[part + 1][i]};
      }
    }
  });
}

}  // namespace

void torus_to_maps(const PassFields& fields, const TorusSource& source, const Grid& grid,
                   double epsilon, double* maps, const Execution& execution) {
  const int components = fields.layout.components;
  const std::int64_t pixels = pixel_count(grid);
  if (components == 0 || pixels == 0) return;
  if (const auto* equiangular = std::get_if<Equiangular>(&grid)) {
    torus_to_equiangular(fields, source, *equiangular, maps, execution);
  } else if (!fields.layout.complex) {
    sample_torus(fields.lmax, fields.spins, source, grid, epsilon,
                 map_pointers(maps, components, pixels), execution);
  } else {
    Buffer<double> memory(components * pixels);
    const auto parts = map_pointers(memory.data(), components, pixels);
    sample_torus(fields.lmax, fields.spins, source, grid, epsilon, parts, execution);
    interleave_parts(parts, pixels, maps, stage(execution, 1, 1));
  }
}

void maps_to_torus(const PassFields& fields, const double* maps, const Equiangular& grid,
                   const TorusSink& sink, const Execution& execution) {
  Buffer<double> memory;
  const RingSpectra spectra = allocate_spectra(fields, grid.ntheta, memory);
  analyze_rings(maps, grid.nphi, spectra, stage(execution, 0, kRingShare));
  analyze_meridians(fields.spins, spectra, sink, stage(execution, kRingShare, 1));
}

}  // namespace spinlens
