#pragma once

#include <span>

#include <spinlens/core/transforms.hpp>

#include "core/equiangular/ring_stage.hpp"
#include "core/nufft/sampling.hpp"

// The half of a transform between G and the maps, whatever the layout of the coefficients.
namespace spinlens {

/// What a pass carries: real scalars and spin pairs.
struct PassFields {
  int lmax = 0;
  std::span<const int> spins;
  MapLayout layout;
};

/// Exact on an equiangular grid, and to within `epsilon` on the others.
void torus_to_maps(const PassFields& fields, const TorusSource& source, const Grid& grid,
                   double epsilon, double* maps, const Execution& execution);

/// The exact analysis. The grid has passed check_analysis_grid.
void maps_to_torus(const PassFields& fields, const double* maps, const Equiangular& grid,
                   const TorusSink& sink, const Execution& execution);

/// The start of each of `count` consecutive maps.
template <class T>
std::vector<T*> map_pointers(T* maps, int count, std::int64_t pixels) {
  std::vector<T*> pointers(count);
  for (int i = 0; i < count; ++i) pointers[i] = maps + i * pixels;
  return pointers;
}

}  // namespace spinlens
