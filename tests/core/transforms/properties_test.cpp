#include <doctest/doctest.h>
#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <sstream>

#include "support/fields.hpp"

namespace spinlens::testing {
namespace {

constexpr double kRounding = 2e-14;

// Seeded, so that a failure repeats. RapidCheck shrinks it to a small case.
template <class Property>
void check_property(const Property& property) {
  rc::detail::TestParams parameters;
  parameters.seed = 2010;
  rc::detail::TestListenerAdapter silent;
  const auto result =
      rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters, silent);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  CHECK_MESSAGE(result.template is<rc::detail::SuccessResult>(), report.str());
}

int any_between(int least, int most) { return *rc::gen::inRange(least, most + 1); }

// Some fields, and a grid that can hold them.
struct Problem {
  Problem()
      : lmax(any_between(0, 60)),
        spins(any_between(1, 4)),
        grid{lmax + 2 + any_between(0, 1) * any_between(0, 80),
             2 * lmax + 1 + any_between(0, 1) * any_between(0, 80)} {
    for (int& spin : spins) {
      const int reach = any_between(0, 2) == 1 ? lmax : std::min(lmax, 3);
      spin = any_between(0, reach) * (2 * any_between(0, 1) - 1);
    }
    alms = random_spin_alms(lmax, spins, any_between(0, 1000));
  }

  int lmax;
  Spins spins;
  Equiangular grid;
  Values alms;
};

Values field_of(const Values& all, const Spins& spins, std::size_t field) {
  const std::size_t size = all.size() / spins.size();
  const auto one = std::span(all).subspan(field * size, size);
  return {one.begin(), one.end()};
}

Values combination(Values a, Complex weight, const Values& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += weight * b[i];
  return a;
}

TEST_CASE("analysis undoes synthesis") {
  check_property([] {
    const Problem p;
    const Values maps = synthesized(p.alms, p.spins, p.grid);
    RC_ASSERT(l2_error(analyzed(maps, p.spins, p.grid, p.lmax), p.alms) < kRounding);
  });
}

TEST_CASE("both transforms are linear over the complex numbers") {
  check_property([] {
    const Problem p;
    const Complex weight(0.3, -1.7);
    const Values other = random_spin_alms(p.lmax, p.spins, 1001);
    const auto to_maps = [&](const Values& alms) { return synthesized(alms, p.spins, p.grid); };
    const Values maps = to_maps(p.alms);
    RC_ASSERT(l2_error(to_maps(combination(p.alms, weight, other)),
                       combination(maps, weight, to_maps(other))) < kRounding);

    // Noise in the pixels is no band-limited field.
    Values noise = random_spin_alms(static_cast<int>(std::sqrt(maps.size())), {0}, 1002);
    noise.resize(maps.size());
    const auto to_alms = [&](const Values& in) { return analyzed(in, p.spins, p.grid, p.lmax); };
    RC_ASSERT(l2_error(to_alms(combination(maps, weight, noise)),
                       combination(p.alms, weight, to_alms(noise))) < kRounding);
  });
}

TEST_CASE("conjugation turns the spin, the order and their sign") {
  check_property([] {
    const Problem p;
    const int spin = p.spins[0];
    const Values alm = field_of(p.alms, p.spins, 0);
    Values turned;
    for (int l = 0; l <= p.lmax; ++l) {
      for (int m = -l; m <= l; ++m) {
        turned.push_back(std::pow(-1, spin + m) * std::conj(alm[spin_alm_index(l, -m)]));
      }
    }
    Values map = synthesized(alm, {spin}, p.grid);
    for (Complex& value : map) value = std::conj(value);
    RC_ASSERT(l2_error(synthesized(turned, {-spin}, p.grid), map) < kRounding);
    RC_ASSERT(l2_error(analyzed(map, {-spin}, p.grid, p.lmax), turned) < kRounding);
  });
}

TEST_CASE("fields together have the bits that they have apart") {
  check_property([] {
    const Problem p;
    const Values maps = synthesized(p.alms, p.spins, p.grid);
    const Values back = analyzed(maps, p.spins, p.grid, p.lmax);
    for (std::size_t i = 0; i < p.spins.size(); ++i) {
      const Values map = synthesized(field_of(p.alms, p.spins, i), {p.spins[i]}, p.grid);
      RC_ASSERT(l2_error(map, field_of(maps, p.spins, i)) == 0.0);
      RC_ASSERT(l2_error(analyzed(map, {p.spins[i]}, p.grid, p.lmax), field_of(back, p.spins, i)) ==
                0.0);
    }
  });
}

TEST_CASE("power above lmax does not leak into an analysis") {
  check_property([] {
    const Problem p;
    const int spin = p.spins[0];
    const int lower = any_between(std::abs(spin), p.lmax);
    Values alm = field_of(p.alms, p.spins, 0);
    const Values map = synthesized(alm, {spin}, p.grid);
    alm.resize(spin_alm_size(lower));
    RC_ASSERT(l2_error(analyzed(map, {spin}, p.grid, lower), alm) < kRounding);
  });
}

TEST_CASE("a coarser grid's samples are among those of a finer one") {
  check_property([] {
    const Problem p;
    const Equiangular coarse{any_between(2, 30), any_between(1, 50)};
    const int ratio = any_between(2, 5);
    const Equiangular fine{(coarse.ntheta - 1) * ratio + 1, coarse.nphi * ratio};
    const Values alm = field_of(p.alms, p.spins, 0);
    const Values all = synthesized(alm, {p.spins[0]}, fine);
    Values some;
    for (int ring = 0; ring < fine.ntheta; ring += ratio) {
      for (int j = 0; j < fine.nphi; j += ratio) some.push_back(all[ring * fine.nphi + j]);
    }
    RC_ASSERT(l2_error(synthesized(alm, {p.spins[0]}, coarse), some) < kRounding);
  });
}

}  // namespace
}  // namespace spinlens::testing
