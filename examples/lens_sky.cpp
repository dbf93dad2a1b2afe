// Draws a CMB sky, lenses it, and compares the B modes that lensing makes with theory.
//
// To build it against an installed spinlens, put these lines in your CMakeLists.txt:
//
//   find_package(spinlens REQUIRED)
//   add_executable(lens_sky lens_sky.cpp)
//   target_link_libraries(lens_sky PRIVATE spinlens::lensing)
#include <cmath>
#include <complex>
#include <cstdio>
#include <span>
#include <vector>

#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/simulator.hpp>
#include <spinlens/lensing/theory.hpp>

int main() {
  using namespace spinlens;
  const int lmax = 256;

  // The unlensed sky reaches beyond lmax, because lensing moves power between multipoles.
  Settings settings;
  settings.lmax = lmax;
  settings.lmax_buffer = 512;
  settings.model.unlensed = planck2018_spectra();
  settings.model.unlensed.resize(settings.band_limit());
  Realization drawn;
  Simulator(settings).realize(0, {Product::unlensed_alm, Product::phi_alm}, {}, drawn);

  // A Sky holds views of a_lm in healpy's order, so your own arrays can take the place of these.
  const View2<const Complex> teb(drawn.at(Product::unlensed_alm).complex, 3);
  const Sky sky{.cmb = {AlmView(teb[0]), AlmView(teb[1]), AlmView(teb[2])},
                .phi = AlmView(drawn.at(Product::phi_alm).complex)};

  // The lensed maps of T, Q and U follow one another in one array.
  const Healpix grid{.nside = 256};
  std::vector<double> tqu(3 * pixel_count(grid));
  lens(sky, grid, tqu, {.epsilon = 1e-7});
  std::printf("The lensed temperature of the first pixel is %.2f uK.\n", tqu[0]);

  // The unlensed sky has no B modes, so all of this power comes from lensing.
  Teb<Alm> lensed{Alm(lmax), Alm(lmax), Alm(lmax)};
  lens_alm(sky, {lensed.t, lensed.e, lensed.b});
  const Spectra theory = lensed_spectra(settings.model.unlensed, lmax);
  double measured = 0;
  double expected = 0;
  for (int l = 2; l <= lmax; ++l) {
    for (int m = 0; m <= l; ++m) measured += (m == 0 ? 1 : 2) * std::norm(lensed.b(l, m));
    expected += (2 * l + 1) * theory.bb[l];
  }
  std::printf("The power of the B modes is %.3f times the theory's.\n", measured / expected);

  // One sky of this size scatters by about 1%.
  return std::abs(measured / expected - 1) < 0.04 ? 0 : 1;
}
