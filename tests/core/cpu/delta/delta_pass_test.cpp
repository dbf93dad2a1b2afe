#include "core/cpu/delta/delta_pass.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <vector>

#include "run_pass.hpp"
#include "support/fields.hpp"
#include "support/instruction_sets.hpp"
#include "support/random_alm.hpp"

namespace spinlens::testing {
namespace {

using Wide = long double;
using WideComplex = std::complex<Wide>;

// Delta^l_km for l = 0..lmax, by the textbook recursion, whose start long double can hold.
std::vector<Wide> textbook_delta(int lmax, int k, int m) {
  std::vector<Wide> delta(lmax + 2);
  const int first = std::max(k, m);
  const int j = std::min(k, m);
  Wide edge = std::pow(0.5L, first);
  for (int n = 1; n <= first - j; ++n) edge *= std::sqrt(Wide(first + j + n) / n);
  delta[first] = k > m && (k - m) % 2 != 0 ? -edge : edge;
  const auto kappa = [&](Wide l) { return std::sqrt((l * l - k * k) * (l * l - m * m)); };
  for (int l = std::max(first, 1); l < lmax; ++l) {
    delta[l + 1] = -((2 * l + 1) * Wide(k) * m * delta[l] + (l + 1) * kappa(l) * delta[l - 1]) /
                   (l * kappa(l + 1));
  }
  return delta;
}

// a, b: by degree. For a scalar, b is ignored and so is the second result.
std::array<Complex, 2> slow_torus(int lmax, int spin, int k, int m, const Complex* a,
                                  const Complex* b) {
  const auto of_spin = textbook_delta(lmax, k, spin);
  const auto of_order = textbook_delta(lmax, k, m);
  const WideComplex i(0, 1);
  std::array<WideComplex, 2> sum{};
  for (int l = std::max({k, m, spin}); l <= lmax; ++l) {
    const Wide weight =
        std::sqrt((2 * l + 1) / (4 * std::numbers::pi_v<Wide>)) * of_spin[l] * of_order[l];
    const bool even = (l + k) % 2 == 0;
    sum[0] += weight * (even ? WideComplex(a[l]) : -i * WideComplex(b[l]));
    sum[1] += weight * (even ? WideComplex(b[l]) : i * WideComplex(a[l]));
  }
  const std::array<WideComplex, 4> powers{1, i, -1, -i};
  const WideComplex phase = powers[(spin - m + (spin == 0 ? 0 : 2)) & 3];
  return {Complex(phase * sum[0]), Complex(phase * sum[1])};
}

double worst_error(const std::vector<Alm>& alm, const std::vector<int>& spins, const Tori& tori,
                   int stride) {
  const int lmax = alm[0].lmax();
  double worst = 0;
  int c = 0;
  for (const int spin : spins) {
    const int count = component_count(spin);
    for (int at = lmax % stride; at < (lmax + 1) * (lmax + 1); at += stride) {
      const int m = at / (lmax + 1);
      const auto expected =
          slow_torus(lmax, spin, at % (lmax + 1), m, &alm[c](0, m), &alm[c + count - 1](0, m));
      for (int i = 0; i < count; ++i) {
        worst = worst_of({worst, std::abs(tori[c + i][at] - expected[i])});
      }
    }
    c += count;
  }
  return worst;
}

TEST_CASE("the pass equals the slow sum at every L up to 70, on every instruction set") {
  on_every_instruction_set([] {
    for (int lmax = 0; lmax <= 70; ++lmax) {
      const std::vector<int> spins{0, std::min(lmax, 2), 0, lmax, 0, lmax / 2};
      const auto alm = random_fields(lmax, spins);
      CAPTURE(lmax);
      CHECK(worst_error(alm, spins, run_synthesis(alm, spins), lmax < 10 ? 1 : 23) < 2e-14);
    }
  });
}

TEST_CASE("starts that underflow are carried until they matter, for large spins too") {
  for (const auto& spins : {std::vector{0, 0}, std::vector{3, 700, 1000}}) {
    const auto alm = random_fields(1200, spins);
    CHECK(worst_error(alm, spins, run_synthesis(alm, spins, 0), 1009) < 1e-13);
  }
}

TEST_CASE("spins up to L hold at every order below, at and above them, in groups of each width") {
  for (const int lmax : {100, 230, 1540}) {
    const Alm e = random_alm(lmax, 1);
    const Alm b = random_alm(lmax, 2);
    const auto read = [&](int c, int m, std::span<Complex> out) {
      std::copy_n(&(c == 0 ? e : b)(m, m), out.size(), out.begin());
    };
    for (const int spin : {4, 5, 63, 64, lmax - 1, lmax}) {
      const std::vector orders{0, spin - 1, std::min(spin + 1, lmax), lmax};
      double worst = 0;
      synthesize_blocks(
          {lmax}, std::vector{spin}, orders, lmax, read, [&](const TorusBlock& block, int) {
            for (int m = block.first_order; m < block.first_order + block.orders; ++m) {
              for (int k = m % 7; k <= lmax; k += lmax / 3) {
                const auto expected = slow_torus(lmax, spin, k, m, &e(0, m), &b(0, m));
                for (int c = 0; c < 2; ++c) {
                  worst = worst_of({worst, std::abs(block.column(c, m)[k] - expected[c])});
                }
              }
            }
          });
      INFO("spin ", spin, " at L = ", lmax);
      CHECK(worst < 1e-13);
    }
  }
}

TEST_CASE("at L = 8192, sampled orders agree with a long-double sum to 1e-11") {
  constexpr int kLmax = 8192;
  std::array<std::vector<Complex>, 2> by_degree;
  for (int l = 0; l <= kLmax; ++l) {
    by_degree[0].push_back(std::polar(1.0, 0.7 * l * l));
    by_degree[1].push_back(std::polar(1.0, 1.9 * l * l));
  }
  const auto read = [&](int c, int m, std::span<Complex> out) {
    std::copy_n(&by_degree[c == 2 ? 1 : 0][m], out.size(), out.begin());
  };
  for (const int m : {0, 1, 1001, 4096, 5793, 8000, 8192}) {
    double error = 0;
    double norm = 0;
    synthesize_blocks(
        {kLmax}, std::vector{0, 2}, std::vector{m}, kLmax, read, [&](const TorusBlock& block, int) {
          for (int k = 0; k <= kLmax; k += k < 200 ? 13 : 199) {
            const auto scalar =
                slow_torus(kLmax, 0, k, m, by_degree[0].data(), by_degree[1].data());
            const auto pair = slow_torus(kLmax, 2, k, m, by_degree[0].data(), by_degree[1].data());
            const std::array<Complex, 3> expected{scalar[0], pair[0], pair[1]};
            for (int c = 0; c < 3; ++c) {
              error += std::norm(block.column(c, m)[k] - expected[c]);
              norm += std::norm(expected[c]);
            }
          }
        });
    CAPTURE(m);
    CHECK(std::sqrt(error / norm) < 1e-11);
  }
}

TEST_CASE("the adjoint pass is the transpose of the synthesis, on every instruction set") {
  on_every_instruction_set([] {
    for (const int lmax : {3, 47, 48, 63, 64, 65, 130}) {
      const std::vector<int> spins{0, 1, 0, 0, lmax - 1};
      const auto alm = random_fields(lmax, spins);
      const Tori tori = run_synthesis(alm, spins);
      Tori probe = tori;
      Complex on_torus = 0;
      for (std::size_t c = 0; c < tori.size(); ++c) {
        for (std::size_t i = 0; i < tori[c].size(); ++i) {
          probe[c][i] = std::polar(1.0, static_cast<double>(i * i + c));
          on_torus += std::conj(probe[c][i]) * tori[c][i];
        }
      }
      const auto back = run_adjoint(probe, spins, lmax);
      Complex on_sphere = 0;
      for (std::size_t c = 0; c < alm.size(); ++c) {
        for (std::int64_t i = 0; i < alm_size(lmax); ++i) {
          on_sphere += std::conj(back[c].values()[i]) * alm[c].values()[i];
        }
      }
      CHECK(std::abs(on_sphere - on_torus) < 1e-13 * lmax);
    }
  });
}

TEST_CASE("a field's bits depend neither on the threads nor on the other fields") {
  const int lmax = 300;
  const std::vector<int> spins{0, 2, 0};
  auto alm = random_fields(lmax, spins);
  const Tori together = run_synthesis(alm, spins, 1);
  CHECK(run_synthesis(alm, spins, 5) == together);
  const auto one = run_adjoint(together, spins, lmax, 1);
  const auto five = run_adjoint(together, spins, lmax, 5);
  for (std::size_t c = 0; c < one.size(); ++c) {
    CHECK(std::equal(one[c].values().begin(), one[c].values().end(), five[c].values().begin()));
  }
  alm.resize(1);
  CHECK(run_synthesis(alm, {0}, 2)[0] == together[0]);
}

TEST_CASE("a group of orders has the same bits however it is cut into tasks") {
  const std::vector<int> spins{0, 2, 45};
  const auto alm = random_fields(700, spins);
  const Tori widest = run_synthesis(alm, spins, 1);
  for (const int threads : {4, 16, 128}) CHECK(run_synthesis(alm, spins, threads) == widest);
}

}  // namespace
}  // namespace spinlens::testing
