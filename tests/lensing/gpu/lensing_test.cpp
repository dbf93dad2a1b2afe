#include <thread>

#include <spinlens/lensing/deflection.hpp>

#include "on_gpu.hpp"
#include "support/operators.hpp"
#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

std::vector<Complex> numbers_of(const Alm& alm) {
  return {alm.values().begin(), alm.values().end()};
}

Deflection deflection_on_gpu(const OwnedSky& sky, const Geometry& grid, double epsilon) {
  return {sky.phi, grid, sky.curl, epsilon, {}, Precision::float64, Device::gpu};
}

GPU_TEST_CASE("every map on the GPU is within epsilon of direct sums, at the poles too") {
  const OwnedSky sky = random_sky(24, 0.05);
  Sky without_curl = sky.view();
  without_curl.curl = {};
  for (const Geometry& grid : {Geometry(Healpix{3}), Geometry(polar_and_scattered_points())}) {
    for (const Sky& view : {sky.view(), without_curl}) {
      const Maps exact = make_maps(view, grid, {Method::direct}, kAllMaps);
      for (const double epsilon : {1e-3, 1e-7, 1e-12}) {
        CAPTURE(epsilon);
        const Maps maps =
            make_maps(view, grid, {.epsilon = epsilon, .device = Device::gpu}, kAllMaps);
        CHECK(worst_relative_error(view, maps, exact) < epsilon);
      }
      const LensOptions single{
          .epsilon = kMinSingleEpsilon, .precision = Precision::float32, .device = Device::gpu};
      CHECK(worst_relative_error(view, make_maps(view, grid, single), exact) < kMinSingleEpsilon);
    }
  }
}

GPU_TEST_CASE("the GPU takes modulations, a boost and the other methods") {
  const OwnedSky sky = random_sky(20, 0.02);
  const Alm alpha = random_alm(6, 9, 0.02);
  Sky view = sky.view();
  view.modulations = {{"rotation", alpha}, {"screening", alpha}};
  for (const Method method : {Method::interpolation, Method::gradient, Method::none}) {
    LensOptions options{method, 1e-11, 1e-3, 3, {0.05, {20, 30}}};
    const Maps expected = make_maps(view, Healpix{4}, options);
    options.epsilon = 1e-8;
    options.device = Device::gpu;
    CHECK(worst_relative_error(view, make_maps(view, Healpix{4}, options), expected) < 1e-8);
  }
  CHECK_THROWS_AS(make_maps(view, Healpix{4}, {.method = Method::direct, .device = Device::gpu}),
                  std::invalid_argument);
}

GPU_TEST_CASE("lens_alm and delens_alm on the GPU agree with the CPU") {
  const OwnedSky sky = random_sky(30, 0.003);
  for (const auto call : {lens_alm, delens_alm}) {
    Teb<Alm> found{Alm(20), Alm(20), Alm(20)}, expected{Alm(20), Alm(20), Alm(20)};
    call(sky.view(), {found.t, found.e, found.b}, {.device = Device::gpu}, {});
    call(sky.view(), {expected.t, expected.e, expected.b}, {}, {});
    for (const auto field : {&Teb<Alm>::t, &Teb<Alm>::e, &Teb<Alm>::b}) {
      CHECK(l2_error((found.*field).values(), (expected.*field).values()) < 2e-7);
    }
  }
}

void check_deflection(int lmax, int spin, const Geometry& grid, double rms) {
  const OwnedSky sky = random_sky(lmax, rms);
  const Deflection gpu = deflection_on_gpu(sky, grid, 1e-7);
  const Deflection cpu(sky.phi, grid, sky.curl, 1e-10);
  const SpinField x(lmax, spin, 1);
  SpinField back(lmax, spin, 2), again(lmax, spin, 3);
  SpinMaps maps(grid, spin, 4), expected(grid, spin, 5), y(grid, spin, 6);
  gpu.lens(x.in(), maps.view());
  cpu.lens(x.in(), expected.view());
  CHECK(l2_error(maps.values, expected.values) < 1e-7);
  gpu.adjoint(y.view(), back.out());
  CHECK(transpose_defect(x, maps, y, back) < 1e-13);

  gpu.adjoint(y.view(), again.out(), {.threads = 3});
  CHECK((again.values() == back.values()));
  deflection_on_gpu(sky, grid, 1e-7).lens(x.in(), expected.view(), {.threads = 1});
  CHECK((maps.values == expected.values));
}

GPU_TEST_CASE("a Deflection on the GPU keeps epsilon, has its transpose and repeats its bits") {
  for (const auto& named : grids_of_every_kind()) {
    INFO(named.first);
    for (const int spin : {0, 2}) check_deflection(20, spin, named.second, 0.05);
  }
}

TEST_CASE("the same holds for a grid of several slabs" * doctest::skip(lacks_real_gpu())) {
  check_deflection(2500, 2, Healpix{1024}, 1e-3);
}

GPU_TEST_CASE("a Deflection on the GPU has the CPU's other calls") {
  const OwnedSky sky = random_sky(16, 0.005);
  const GaussLegendre grid{30, 60};
  const Deflection gpu = deflection_on_gpu(sky, grid, 1e-10);
  const Deflection cpu(sky.phi, grid, sky.curl, 1e-10);
  const SpinField x(16, 2, 1);
  for (const auto call :
       {&Deflection::lens_alm, &Deflection::adjoint_alm, &Deflection::delens_alm}) {
    SpinField found(14, 2, 2), expected(14, 2, 3);
    (gpu.*call)(x.in(), found.out(), {});
    (cpu.*call)(x.in(), expected.out(), {});
    CHECK(l2_error(found.values(), expected.values()) < 2e-10);
  }
  SpinMaps found(grid, 0, 2), expected(grid, 0, 3);
  gpu.jacobian(found.values);
  cpu.jacobian(expected.values);
  CHECK(l2_error(found.values, expected.values) < 2e-10);
}

template <class Real>
void check_in_place(const Geometry& grid) {
  using Number = std::complex<Real>;
  const OwnedSky sky = random_sky(18, 0.01);
  std::vector<Number> t(sky.t.values().begin(), sky.t.values().end());
  std::vector<Number> phi(sky.phi.values().begin(), sky.phi.values().end());
  std::vector<Real> map(grid.pixel_count());
  const Resident gpu_t(t), gpu_phi(phi);
  const Resident gpu_map(map);
  const LensOptions options{.device = Device::gpu};
  lens({{AlmSpan<const Number>(t)}, AlmSpan<const Number>(phi)}, grid, {std::span(map), 1},
       options);
  lens({{AlmSpan<const Number>(gpu_t.span())}, AlmSpan<const Number>(gpu_phi.span())}, grid,
       {gpu_map.span(), 1}, options);
  CHECK((gpu_map.fetched() == map));

  const Deflection deflection(AlmSpan<const Number>(gpu_phi.span()), grid, {}, 1e-7, {},
                              Precision::float64, Device::gpu);
  deflection.adjoint({std::span<const Real>(map), 1}, {{0, AlmSpan<Number>(t)}});
  deflection.adjoint({std::span<const Real>(gpu_map.span()), 1},
                     {{0, AlmSpan<Number>(gpu_t.span())}});
  CHECK((gpu_t.fetched() == t));
}

GPU_TEST_CASE("arrays that lie on the GPU give the bits of those on the host") {
  for (const auto& named : grids_of_every_kind()) {
    INFO(named.first);
    check_in_place<double>(named.second);
    check_in_place<float>(named.second);
  }
}

GPU_TEST_CASE("a number that is not finite is named, also in an array on the GPU") {
  std::vector<Complex> t = numbers_of(random_alm(8, 1));
  t[alm_index(8, 5, 3)] = NAN;
  const Resident resident(t);
  std::vector<double> map(12);
  for (const AlmView alm : {AlmView(t), AlmView(resident.span())}) {
    CHECK_THROWS_WITH(lens({{alm}}, Healpix{1}, map, {.device = Device::gpu}),
                      "the T coefficient at l = 5, m = 3 is nan+0i, which is not a usable number");
    CHECK_THROWS_WITH(
        Transform(8, Healpix{1}, {.device = Device::gpu}).alm2map({{0, alm}}, {map, 1}),
        "the coefficients of component 0 must be finite, but element 26 is NaN");
  }
}

GPU_TEST_CASE("a seed gives the CPU's sky, in bits that depend on no other product or thread") {
  const ProductSet all{Product::lensed_map, Product::lensed_alm, Product::observed_map,
                       Product::unlensed_alm, Product::kappa_map};
  Settings settings{
      .lmax = 40, .lmax_buffer = 30, .model = {planck2018_spectra()}, .grid = Healpix{16}};
  Realization expected, together;
  Simulator(settings).realize(3, all, {}, expected);
  settings.lensing.device = Device::gpu;
  Simulator(settings).realize(3, all, {}, together);
  CHECK(std::ranges::equal(together[Product::unlensed_alm].complex,
                           expected[Product::unlensed_alm].complex));

  std::map<Product, Realization> alone;
  {
    std::vector<std::jthread> threads;
    for (const Product product : all) {
      threads.emplace_back([&, product, &own = alone[product]] {
        Simulator(settings).realize(3, {product}, {}, own, {.threads = 1});
      });
    }
  }
  for (const Product product : all) {
    INFO(product_info(product).name);
    const Array& found = together[product];
    CHECK(l2_error(found.real, expected[product].real) < 2e-7);
    CHECK(l2_error(found.complex, expected[product].complex) < 2e-7);
    CHECK(std::ranges::equal(found.real, alone[product][product].real));
    CHECK(std::ranges::equal(found.complex, alone[product][product].complex));
  }
}

}  // namespace
}  // namespace spinlens::testing
