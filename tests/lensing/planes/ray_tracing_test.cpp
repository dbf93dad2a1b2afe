#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include <spinlens/lensing/ray_tracing.hpp>

#include "core/cpu/geodesics/bending.hpp"
#include "support/instruction_sets.hpp"
#include "support/random_alm.hpp"

namespace spinlens {
namespace {

// A ray of the pixel on the z axis, as vectors in space.
struct RayInSpace {
  using Vector = std::array<long double, 3>;
  Vector place{0, 0, 1}, velocity{};

  // Turns a tangent at the pixel about the axis that takes the pixel to the ray, or back.
  [[nodiscard]] Vector outward(long double x, long double y) const {
    const long double along = (x * place[0] + y * place[1]) / (1 + place[2]);
    return {x - along * place[0], y - along * place[1], -along * (1 + place[2])};
  }

  void bend(const Bend& bend, double x, double y) {
    const Vector kick = outward(x, y);
    for (int i = 0; i < 3; ++i) velocity[i] += bend.gain * kick[i];
    const long double speed = std::hypot(velocity[0], velocity[1], velocity[2]);
    const long double cosine = std::cos(speed * bend.time), sine = std::sin(speed * bend.time);
    for (int i = 0; i < 3; ++i) {
      const long double moved = place[i] * cosine + velocity[i] / speed * sine;
      velocity[i] = velocity[i] * cosine - place[i] * speed * sine;
      place[i] = moved;
    }
  }

  [[nodiscard]] double step(int axis) const {
    const long double sine = std::hypot(place[0], place[1]);
    return static_cast<double>(place[axis] / sine * std::atan2(sine, place[2]));
  }
};

// The largest error of the steps after three bends, over the size of the kicks.
double error_of_bending(int count, double size) {
  constexpr std::size_t kRoom = std::size_t{3} * kBentTogether;
  std::mt19937_64 engine(count);
  std::uniform_real_distribution<double> uniform(-size, size);
  std::vector<double> steps(2 * kRoom), velocities(steps), kicks(2 * kRoom, NAN);
  std::vector<RayInSpace> rays(count);
  BentReach reach{};
  for (const Bend bend : {Bend{0.2, 3}, Bend{0.5, 0.6}, Bend{0.7, 0.4}}) {
    for (int p = 0; p < count; ++p) {
      kicks[p] = uniform(engine);
      kicks[kRoom + p] = uniform(engine);
      rays[p].bend(bend, kicks[p], kicks[kRoom + p]);
    }
    reach =
        bend_rays(bend, View2<double>(kicks, 2).columns(0, count), {{steps, 2}, {velocities, 2}});
  }
  double worst = 0, longest = 0;
  for (int p = 0; p < count; ++p) {
    const double error = std::hypot(steps[p] - rays[p].step(0), steps[kRoom + p] - rays[p].step(1));
    worst = error < worst ? worst : error;
    longest = std::max(longest, std::hypot(rays[p].step(0), rays[p].step(1)));
  }
  CHECK(reach.step / longest == doctest::Approx(1).epsilon(1e-12));
  return worst / size;
}

TEST_CASE("rays follow great circles, however short or long their steps are") {
  testing::on_every_instruction_set([] {
    for (const double size : {1e-12, 1e-3, 0.04, 0.1, 1.0}) {
      for (int count = 1; count <= 2 * kBentTogether + 1; ++count) {
        INFO("size ", size, ", count ", count);
        CHECK(error_of_bending(count, size) < 4e-15);
      }
    }
  });
}

TEST_CASE("two weak dipoles give the curl of their cross product") {
  // psi = a z, and then b x. To second order the deflection gains w (grad(a z) . grad) grad(b x),
  // which is -w a b x grad(z). Its curl potential is a multiple of y.
  constexpr double kSize = 1e-4;
  const double unit = std::sqrt(4 * std::numbers::pi / 3);
  Alm along_z(1), along_x(1), phi(2), curl(2);
  along_z(1, 0) = kSize * unit;
  along_x(1, 1) = -kSize * unit / std::numbers::sqrt2;
  trace_rays(std::array<AlmIn, 2>{along_z, along_x}, std::array{1.0, 2.0}, 4, phi, curl,
             {.epsilon = 1e-12});
  CHECK(phi(1, 0).real() / along_z(1, 0).real() == doctest::Approx(0.75).epsilon(1e-7));
  CHECK(phi(1, 1).real() / along_x(1, 1).real() == doctest::Approx(0.5).epsilon(1e-7));
  const double weight = (1 - 2.0 / 4) * (1 - 1.0 / 2);
  const double of_y = curl(1, 1).imag() * std::numbers::sqrt2 / unit;
  CHECK(std::abs(of_y) / (weight * kSize * kSize / 2) == doctest::Approx(1).epsilon(1e-5));
  CHECK(std::abs(curl(1, 0)) + std::abs(curl(1, 1).real()) < 1e-5 * kSize * kSize);
}

TEST_CASE("the potentials do not depend on the threads") {
  const Alm near = testing::random_alm(40, 1, 1e-3, -2), far = testing::random_alm(33, 2, 1e-3, -2);
  std::vector<std::vector<Complex>> results;
  for (const int threads : {1, 3}) {
    Alm phi(40), curl(40);
    trace_rays(std::array<AlmIn, 3>{near, far, near}, std::array{1.0, 2.0, 2.5}, 4, phi, curl, {},
               {threads});
    results.emplace_back(phi.values().begin(), phi.values().end());
    results.back().insert(results.back().end(), curl.values().begin(), curl.values().end());
  }
  CHECK(results[0] == results[1]);
}

TEST_CASE("a tracer that was cancelled half way gives no potentials") {
  const Alm psi = testing::random_alm(40, 1, 1e-3, -2);
  Alm phi(40);
  RayTracer tracer(std::array{1.0}, 2, 40, 40);
  double done = 0;
  const Execution stopping{1, [&] { return done > 0.5; }, [&](double share) { done = share; }};
  CHECK_THROWS_AS(tracer.cross(psi, stopping), Cancelled);
  CHECK_THROWS_WITH(tracer.finish(phi, {}), doctest::Contains("an earlier call has failed"));
}

}  // namespace
}  // namespace spinlens
