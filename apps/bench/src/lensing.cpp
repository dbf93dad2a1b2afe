#include <bit>

#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/simulator.hpp>

#include "measurements.hpp"

namespace spinlens::bench {
namespace {

struct PixelSample {
  Points centres;
  std::vector<std::int64_t> pixels;
};

// Evenly spaced in the map, from its first pixel to its last.
PixelSample sample_pixels(const Geometry& grid) {
  constexpr int kSamples = 128;
  std::vector<double> theta(grid.pixel_count());
  std::vector<double> phi(theta.size());
  grid.angles(theta, phi);
  PixelSample sample;
  for (int i = 0; i < kSamples; ++i) {
    const std::int64_t pixel =
        sample.pixels.emplace_back(i * (std::ssize(theta) - 1) / (kSamples - 1));
    sample.centres.theta.push_back(theta[pixel]);
    sample.centres.phi.push_back(phi[pixel]);
  }
  return sample;
}

Realization draw_planck_sky(const Trial& trial, const Geometry& grid) {
  Settings settings{.lmax = trial.lmax, .model = {.unlensed = planck2018_spectra()}, .grid = grid};
  settings.model.unlensed.resize(trial.lmax);
  Realization drawn;
  Simulator(std::move(settings))
      .realize(0, {Product::unlensed_alm, Product::phi_alm}, {}, drawn, trial.execution);
  return drawn;
}

}  // namespace

Rows measure_lensing(const Trial& trial) {
  const int lmax = trial.lmax;
  const Healpix grid{static_cast<int>(std::bit_ceil(static_cast<unsigned>(lmax + 1) / 2))};
  const Realization drawn = draw_planck_sky(trial, grid);
  const auto field = [&](Product product, int row) {
    return AlmView(drawn.at(product).complex.data() + row * alm_size(lmax), lmax);
  };
  const Sky sky{{field(Product::unlensed_alm, 0), field(Product::unlensed_alm, 1),
                 field(Product::unlensed_alm, 2)},
                field(Product::phi_alm, 0)};

  const PixelSample sample = sample_pixels(grid);
  const std::size_t samples = sample.pixels.size();
  std::vector<double> exact(3 * samples);
  lens(sky, sample.centres, exact, {Method::direct}, trial.execution);

  Rows rows;
  const std::int64_t pixels = pixel_count(grid);
  std::vector<double> maps(3 * pixels);
  for (const double epsilon : {1e-4, 1e-7, 1e-10}) {
    const double seconds = best_time([&] {
      lens(sky, grid, maps, {Method::interpolation, epsilon}, trial.execution);
    });
    L2Error t;
    L2Error p;
    for (int map = 0; map < 3; ++map) {
      for (std::size_t i = 0; i < samples; ++i) {
        (map == 0 ? t : p).add(maps[map * pixels + sample.pixels[i]], exact[map * samples + i]);
      }
    }
    rows.push_back({lmax, grid.nside, epsilon, seconds, t.value(), p.value()});
  }
  return rows;
}

}  // namespace spinlens::bench
