#pragma once

#include <span>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/view.hpp>

// The spectra of a weighted sky (Hivon et al. 2002). Spectra have the shape (6, l), for the raw TT,
// EE, BB, TE, EB and TB from l = 0, and a result's length gives its lmax. A weight has a value for
// each pixel. Each call throws std::invalid_argument for a wrong shape, a value that is not finite,
// or a grid that map2alm cannot analyse to lmax.
namespace spinlens {

/// The spectra of weight times the maps, which are T, or Q and U, or T, Q and U. Pixels of zero
/// weight may hold anything. With `other_maps`, the first letter of each spectrum is from `maps`.
/// A HEALPix map is analysed with three iterations, as healpy and NaMaster do.
void pseudo_cl(View2<const double> maps, const Geometry& grid, std::span<const double> weight,
               View2<double> cl, View2<const double> other_maps = {},
               const Execution& execution = {});

/// Their mean, for a sky that has the spectra `cl` and no power beyond their end.
void expected_pseudo_cl(View2<const double> cl, const Geometry& grid,
                        std::span<const double> weight, View2<double> expected,
                        const Execution& execution = {});

/// The same from the weight's own spectrum, or the cross spectrum of two maps' weights.
void couple_spectra(View2<const double> cl, std::span<const double> weight_cl,
                    View2<double> expected, const Execution& execution = {});

/// The six spectra of two skies. An empty field is zero.
void cross_spectra(const Teb<AlmView>& first, const Teb<AlmView>& second, View2<double> cl,
                   const Execution& execution = {});

/// The solid angle of each pixel of a grid that has rings.
std::vector<double> pixel_areas(const Geometry& grid);

/// A weight that is zero where `footprint` is, and rises smoothly to 1 from its edges and from
/// those of the grid. Holes much smaller than the taper keep their sharp edges.
std::vector<double> apodized_weight(const Geometry& grid, std::span<const double> footprint,
                                    const Execution& execution = {});

}  // namespace spinlens
