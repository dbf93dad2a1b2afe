#include "modes.hpp"

#include <algorithm>
#include <complex>
#include <span>
#include <vector>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/transform.hpp>

namespace spinlens::plot {
namespace {

/// The analysis of a HEALPix map leaves less than this share of the power of E in B.
constexpr double kLeakedPower = 1e-10;

double total_power(std::span<const Complex> alm) {
  double sum = 0;
  for (const Complex& value : alm) sum += std::norm(value);
  return sum;
}

}  // namespace

int highest_multipole(const Geometry& grid) {
  const auto plate = as_plate_carree(grid);
  if (!plate) return 2 * grid.as<Healpix>()->nside;
  const int spare_rows = plate_carree::Placement(*plate).has_poles ? 2 : 1;
  return std::min(plate->rows - spare_rows, (plate->columns - 1) / 2);
}

int lensed_reach(const Geometry& grid, int band_limit) {
  // HEALPix has room above its highest_multipole, and the other grids have none.
  return grid.as<Healpix>() != nullptr ? band_limit : band_limit * 3 / 2;
}

Array analyse_modes(const Array& tqu, const Geometry& grid, int lmax, const Execution& execution) {
  Array alm{.shape = {3, alm_size(lmax)}};
  alm.complex.reset(3 * alm_size(lmax));
  const View2<Complex> teb(alm.complex, 3);
  map2alm({tqu.real, 3}, grid, Teb<AlmRef>{AlmRef(teb[0]), AlmRef(teb[1]), AlmRef(teb[2])}, {},
          execution);
  if (total_power(teb[2]) < kLeakedPower * total_power(teb[1])) {
    std::ranges::fill(teb[2], Complex{});
  }
  return alm;
}

Array scalar_maps(const Array& alm, int lmax, const Geometry& grid, const Execution& execution) {
  const View2<const Complex> rows(alm.complex, std::ssize(alm.complex) / alm.shape.back());
  Array maps{.shape = {rows.rows(), pixel_count(grid)}};
  maps.real.reset(rows.rows() * pixel_count(grid));
  const View2<double> outputs(maps.real, rows.rows());
  const std::vector<double> ones(lmax + 1, 1.0);
  const Transform transform(lmax, grid, {.epsilon = 1e-5});
  Alm kept(lmax);
  for (int row = 0; row < rows.rows(); ++row) {
    filter_alm(AlmView(rows[row]), ones, kept, "a_lm", execution);
    transform.alm2map({RealField<AlmView>{0, kept}}, outputs.rows(row, 1), execution);
  }
  return maps;
}

}  // namespace spinlens::plot
