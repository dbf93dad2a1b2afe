#include <doctest/doctest.h>

#include <spinlens/lensing/deflection.hpp>

#include "support/instruction_sets.hpp"
#include "support/operators.hpp"
#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

constexpr double kTenDegrees = 0.175;

Deflection deflection_of(const OwnedSky& sky, const Geometry& grid, double epsilon = 1e-7) {
  return {sky.phi, grid, sky.curl, epsilon, {1}};
}

TEST_CASE("a Deflection lenses as exact sums do, on every kind of grid") {
  const OwnedSky sky = random_sky(24, kTenDegrees);
  for (const auto& entry : grids_of_every_kind()) {
    const Maps exact = make_maps(sky.view(), centres(entry.second), {Method::direct});
    for (const double epsilon : {1e-4, 1e-8, 1e-12}) {
      INFO(entry.first, " at ", epsilon);
      Maps maps{{Product::lensed_map, std::vector<double>(3 * entry.second.pixel_count(), NAN)}};
      deflection_of(sky, entry.second, epsilon)
          .lens(sky.view().cmb, {maps[Product::lensed_map], 3});
      CHECK(worst_relative_error(sky.view(), maps, exact) <= epsilon);
    }
  }
}

TEST_CASE("any spin is its value at the source, times the phase that `sources` gives") {
  const OwnedSky sky = random_sky(6, 0.3);
  const Geometry grid = Equiangular{7, 9};
  const Deflection deflection = deflection_of(sky, grid, 1e-12);
  std::vector<double> memory(3 * grid.pixel_count());
  const View2<double> sources(memory, 3);
  deflection.sources(sources);
  const Points at{{sources[0].begin(), sources[0].end()}, {sources[1].begin(), sources[1].end()}};
  for (const int spin : {1, 3, 8}) {
    const SpinField field(10, spin, 1);
    SpinMaps maps(grid, spin, 2);
    deflection.lens(field.in(), maps.view());
    Values expected = slow_synthesis(as_spin_alm(field.gradient, field.curl, -1, 10), spin, at);
    Values actual;
    for (std::size_t p = 0; p < expected.size(); ++p) {
      expected[p] *= std::polar(1.0, spin * sources[2][p]);
      actual.emplace_back(maps.view()[0][p], maps.view()[1][p]);
    }
    CHECK(l2_error(actual, expected) < 1e-12);
  }
}

void check_transposes(const Deflection& deflection, int lmax, int spin, bool has_weights) {
  const SpinField x(lmax, spin, 1);
  SpinMaps y(deflection.grid(), spin, 2);
  SpinMaps forward(deflection.grid(), spin, 3);
  SpinField back(lmax, spin, 4);
  deflection.lens(x.in(), forward.view(), {1});
  deflection.adjoint(y.view(), back.out(), {1});
  CHECK(transpose_defect(x, forward, y, back) < 1e-13);
  if (!has_weights) return;
  const SpinField y_alm(lmax - 5, spin, 5);
  SpinField forward_alm(lmax - 5, spin, 6);
  deflection.lens_alm(x.in(), forward_alm.out(), {1});
  deflection.adjoint_alm(y_alm.in(), back.out(), {1});
  CHECK(transpose_defect(x, forward_alm, y_alm, back) < 1e-13);
}

TEST_CASE(
    "the adjoint is the transpose to rounding: spins 0 to 3, every grid, a curl, ten degrees") {
  for (const double size : {1e-3, kTenDegrees}) {
    const OwnedSky sky = random_sky(12, size);
    for (const auto& entry : grids_of_every_kind()) {
      for (int spin = 0; spin <= 3; ++spin) {
        INFO(entry.first, ", spin ", spin, ", deflection ", size);
        const double epsilon = std::pow(1e-3, 1 + (spin + (size < 0.1 ? 2 : 0)) % 4);
        check_transposes(deflection_of(sky, entry.second, epsilon), 24, spin,
                         entry.first != "points");
      }
    }
  }
}

TEST_CASE("it is the transpose on every instruction set, where rows are short and windows slide") {
  const OwnedSky sky = random_sky(40, 0.01);
  on_every_instruction_set([&] {
    for (const double epsilon : {1e-3, 1e-7, 1e-12}) {
      CAPTURE(epsilon);
      check_transposes(deflection_of(sky, Healpix{40}, epsilon), 130, epsilon > 1e-5 ? 0 : 2, true);
    }
  });
}

TEST_CASE("the adjoint's bits depend neither on the threads, earlier calls nor the other fields") {
  for (const double size : {1e-3, kTenDegrees}) {
    const OwnedSky sky = random_sky(30, size);
    const Healpix grid{64};
    const Deflection deflection = deflection_of(sky, grid);
    std::vector<double> maps = SpinMaps(Healpix{128}, 0, 1).values;
    const View2<double> tqu = View2<double>(maps, 4).rows(0, 3);
    SpinField t(200, 0, 2);
    SpinField p(200, 2, 3);
    deflection.adjoint(tqu.rows(0, 1), t.out(), {1});
    deflection.adjoint(tqu.rows(1, 2), p.out(), {1});
    for (const int threads : {2, 7, 64}) {
      SpinField other_t(200, 0, 4);
      SpinField other_p(200, 2, 5);
      deflection.adjoint(tqu, Teb<AlmRef>{other_t.gradient, other_p.gradient, other_p.curl},
                         {threads});
      CHECK(other_t.values() == t.values());
      CHECK(other_p.values() == p.values());
    }
  }
}

TEST_CASE("lensing and then the inverse returns a smooth sky to within epsilon") {
  const OwnedSky sky = random_sky(6, 0.06);
  for (const Geometry& grid : {Geometry(GaussLegendre{70, 140}), Geometry(Car{80})}) {
    for (const double epsilon : {1e-5, 1e-8, 1e-12}) {
      const Deflection deflection = deflection_of(sky, grid, epsilon);
      for (int spin = 0; spin <= 3; ++spin) {
        INFO("spin ", spin, " at ", epsilon);
        const SpinField field(16, spin, 1);
        SpinMaps maps(grid, spin, 2);
        SpinField back(16, spin, 3);
        deflection.lens(field.in(), maps.view());
        deflection.delens(maps.view(), back.out());
        CHECK(l2_error(back.values(), field.values()) < epsilon);

        SpinField lensed(66, spin, 4);
        deflection.lens_alm(field.in(), lensed.out());
        deflection.delens_alm(lensed.in(), back.out());
        CHECK(l2_error(back.values(), field.values()) < epsilon);
      }
    }
  }
}

TEST_CASE("the Jacobian is the area of a small lensed triangle over that of the triangle") {
  using Vector = std::array<double, 3>;
  const auto area = [](std::span<const double> theta, std::span<const double> phi) {
    std::array<Vector, 3> n{};
    for (int i = 0; i < 3; ++i) {
      n[i] = {std::sin(theta[i]) * std::cos(phi[i]), std::sin(theta[i]) * std::sin(phi[i]),
              std::cos(theta[i])};
    }
    double volume = 0;
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      volume += n[0][i] * ((n[1][j] - n[0][j]) * (n[2][k] - n[0][k]) -
                           (n[1][k] - n[0][k]) * (n[2][j] - n[0][j]));
    }
    return volume;
  };
  for (const double size : {0.01, 0.5}) {
    const OwnedSky sky = random_sky(4, size);
    for (const double theta : {0.01, 1.0, 2.5}) {
      constexpr double kSide = 1e-6;
      const Points corners{{theta, theta + kSide, theta}, {2, 2, 2 + kSide / theta}};
      const Deflection deflection = deflection_of(sky, corners, 1e-12);
      std::vector<double> jacobian(3);
      std::vector<double> memory(9);
      const View2<double> sources(memory, 3);
      deflection.jacobian(jacobian);
      deflection.sources(sources);
      const double ratio = area(sources[0], sources[1]) / area(corners.theta, corners.phi);
      CHECK(std::abs(jacobian[0] - ratio) < 2e-5 * size);
    }
  }
}

TEST_CASE("a Deflection refuses crossing rays, bad shapes, spins and grids with their numbers") {
  const auto refuses = [](const char* message, const auto& call) {
    CHECK_THROWS_WITH_AS(call(), doctest::Contains(message), std::invalid_argument);
  };
  OwnedSky sky = random_sky(12, 0.5);
  const GaussLegendre grid{20, 40};
  const Deflection deflection = deflection_of(sky, grid);
  SpinMaps maps(grid, 2, 1);
  SpinField field(8, 2, 2);
  refuses("rays cross", [&] { deflection.delens(maps.view(), field.out()); });
  refuses("rays cross", [&] { deflection.delens_alm(field.in(), SpinField(8, 2, 1).out()); });
  refuses("rays cross", [&] { delens_alm(sky.view(), {field.gradient}); });
  refuses("which allows lmax 19",
          [&] { deflection.delens(maps.view(), SpinField(20, 2, 1).out()); });
  refuses("there are 2 maps of 800 pixels, but there must be 1",
          [&] { deflection.lens(SpinField(8, 0, 1).in(), maps.view()); });
  refuses("spin 9 does not fit the band limit 8", [&] {
    deflection.adjoint(maps.view(), {{9, field.gradient}});
  });
  refuses("the spins [2], but the output has [1]",
          [&] { deflection.lens_alm(field.in(), SpinField(8, 1, 1).out()); });
  refuses("points has none", [&] {
    deflection_of(sky, Points{{1}, {1}}).lens_alm(field.in(), SpinField(8, 2, 1).out());
  });
  refuses("epsilon is 0.1", [&] { deflection_of(sky, grid, 0.1); });
  sky.curl(3, 2) = NAN;
  refuses("the curl coefficient at l = 3, m = 2", [&] { deflection_of(sky, grid); });
}

}  // namespace
}  // namespace spinlens::testing
