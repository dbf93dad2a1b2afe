#include <spinlens/core/mask.hpp>

#include "on_gpu.hpp"
#include "support/operators.hpp"

namespace spinlens::testing {
namespace {

TransformOptions gpu_options(double epsilon, Precision precision = Precision::float64) {
  return {.epsilon = epsilon, .precision = precision, .device = Device::gpu};
}

// Against the CPU at its most accurate, in both directions.
void check_transform(int lmax, int spin, const Geometry& grid, const TransformOptions& options) {
  CAPTURE(lmax);
  CAPTURE(spin);
  CAPTURE(options.epsilon);
  const Transform gpu(lmax, grid, options);
  const Transform cpu(lmax, grid, {.epsilon = 1e-13});
  const SpinField x(lmax, spin, 1);
  SpinField back(lmax, spin, 2), expected_back(lmax, spin, 3);
  SpinMaps maps(grid, spin, 4), expected(grid, spin, 5), y(grid, spin, 6);
  gpu.alm2map(x.in(), maps.view());
  cpu.alm2map(x.in(), expected.view());
  CHECK(l2_error(maps.values, expected.values) < options.epsilon);
  gpu.adjoint_alm2map(y.view(), back.out());
  cpu.adjoint_alm2map(y.view(), expected_back.out());
  CHECK(l2_error(back.values(), expected_back.values()) < options.epsilon);
  CHECK(transpose_defect(x, maps, y, back) <
        (options.precision == Precision::float32 ? 5e-7 : 1e-13));
}

GPU_TEST_CASE("a synthesis on the GPU equals the sum over Wigner's functions") {
  constexpr int kLmax = 12;
  for (const auto& named : grids_of_every_kind()) {
    INFO(named.first);
    for (const int spin : {0, 1, -2, 3, 7}) {
      const Values alm = random_spin_alms(kLmax, {std::abs(spin)}, 1);
      CHECK(l2_error(synthesized(alm, {spin}, named.second, gpu_options(1e-12)),
                     slow_synthesis(alm, spin, named.second)) < 1e-12);
    }
  }
}

GPU_TEST_CASE("transforms on the GPU keep epsilon and are transposes, on every grid") {
  auto grids = grids_of_every_kind();
  std::vector<bool> kept(12 * 8 * 8);
  for (std::size_t p = 0; p < kept.size(); ++p) kept[p] = p % 7 < 4 && p > 100;
  grids.emplace_back("masked", Healpix{8, Ordering::ring, std::make_shared<Mask>(kept)});
  for (const auto& named : grids) {
    INFO(named.first);
    check_transform(21, 2, named.second, gpu_options(1e-12));
    check_transform(20, 0, named.second, gpu_options(1e-7));
    check_transform(20, 1, named.second, gpu_options(1e-5, Precision::float32));
  }
}

GPU_TEST_CASE("the GPU's pass is right at the edges of its groups, for low and high spins") {
  for (const int lmax : {0, 1, 2, 3, 62, 63, 64, 65, 129}) {
    for (const int spin : {0, 3, 6, 64, 100}) {
      if (spin <= lmax) check_transform(lmax, spin, Healpix{5}, gpu_options(1e-9));
    }
  }
}

TEST_CASE("the GPU's pass is right where its recursion starts below the range of doubles" *
          doctest::skip(lacks_real_gpu())) {
  check_transform(3001, 2, Healpix{1024}, gpu_options(1e-11));
  check_transform(5120, 0, Healpix{256, Ordering::nested}, gpu_options(1e-7));
  check_transform(2200, 1500, Healpix{64}, gpu_options(1e-9));
  check_transform(2048, 3, GaussLegendre{2049, 4100}, gpu_options(2e-6, Precision::float32));
}

GPU_TEST_CASE("the GPU's adjoint keeps its digits where many pixels share a cell") {
  Points crowd;
  for (int i = 0; i < 20'000; ++i) {
    crowd.theta.push_back(1 + 1e-6 * (i % 97));
    crowd.phi.push_back(1e-6 * i);
  }
  check_transform(8, 0, crowd, gpu_options(1e-12));
}

GPU_TEST_CASE("an analysis on the GPU inverts the synthesis") {
  constexpr int kLmax = 70;
  const SpinField x(kLmax, 2, 1);
  for (const Geometry& grid :
       {Geometry(Equiangular{kLmax + 2, 2 * kLmax + 1}), Geometry(Car{120}), Geometry(Car{60}),
        Geometry(GaussLegendre{kLmax + 1, 2 * kLmax + 1})}) {
    SpinMaps maps(grid, 2, 2);
    SpinField back(kLmax, 2, 3);
    Transform(kLmax, grid).alm2map(x.in(), maps.view());
    Transform(kLmax, grid, gpu_options(1e-11)).map2alm(maps.view(), back.out());
    CHECK(l2_error(back.values(), x.values()) < 1e-11);
  }
  const Healpix sphere{16};
  SpinMaps maps(sphere, 0, 2);
  SpinField found(24, 0, 3), expected(24, 0, 4);
  Transform(24, sphere, gpu_options(1e-10)).map2alm(maps.view(), found.out());
  Transform(24, sphere).map2alm(maps.view(), expected.out());
  CHECK(l2_error(found.values(), expected.values()) < 1e-9);
}

GPU_TEST_CASE("single precision on the GPU keeps fields that floats cannot hold") {
  const Healpix grid{4};
  for (const double size : {1e-30, 1e28}) {
    const Alm alm = random_alm(10, 1, size);
    SpinMaps maps(grid, 0, 2), expected(grid, 0, 3);
    Transform(10, grid, gpu_options(1e-5, Precision::float32)).alm2map({{0, alm}}, maps.view());
    Transform(10, grid).alm2map({{0, random_alm(10, 1)}}, expected.view());
    for (double& value : maps.values) value /= size;
    CHECK(l2_error(maps.values, expected.values) < 1e-5);
  }
}

GPU_TEST_CASE("work that the GPU has no room for is refused, with the sizes") {
  const Alm alm(2);
  const std::vector<RealField<AlmIn>> fields(40, {0, alm});
  std::vector<double> maps(fields.size() * 12);
  const Transform huge(kMaxBandLimit, Healpix{1}, gpu_options(1e-7));
  std::string message;
  try {
    huge.alm2map(fields, {maps, std::ssize(fields)});
  } catch (const std::runtime_error& error) {
    message = error.what();
  }
  CHECK(message.find("GB on the GPU, but the " + gpu_name() + " has") != std::string::npos);
}

}  // namespace
}  // namespace spinlens::testing
