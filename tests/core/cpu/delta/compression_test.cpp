#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "core/cpu/delta/kept_factors.hpp"
#include "run_pass.hpp"
#include "support/fields.hpp"
#include "support/instruction_sets.hpp"

// The reference is the exact pass, which delta_pass_test.cpp compares with slow sums.
namespace spinlens::testing {
namespace {

// Band limits with narrow and with wide groups of orders, and with no whole count of tiles.
constexpr int kCompressedLmax = 901;
constexpr int kWideLmax = 1541;
constexpr int kLength = kCompressedLmax + 1;

Tori compression_error(const std::vector<Alm>& alm, const std::vector<int>& spins, double epsilon) {
  Tori error = run_synthesis(alm, spins, 0, epsilon);
  const Tori exact = run_synthesis(alm, spins, 0);
  for (std::size_t c = 0; c < error.size(); ++c) {
    for (std::size_t i = 0; i < error[c].size(); ++i) error[c][i] -= exact[c][i];
  }
  return error;
}

// A bound on the relative error on the sphere, in the order where it is largest. It leaves out
// the weight sin(theta) of the error.
double worst_order(const Tori& error, const std::vector<Alm>& alm) {
  const int length = alm[0].lmax() + 1;
  double worst = 0;
  for (int m = 0; m < length; ++m) {
    double of_error = 0;
    double of_field = 0;
    for (std::size_t c = 0; c < alm.size(); ++c) {
      for (int k = 0; k < length; ++k) of_error += std::norm(error[c][m * length + k]);
      for (int l = m; l < length; ++l) of_field += std::norm(alm[c](l, m));
    }
    if (of_error == 0) continue;
    worst = worst_of({worst, 2 * std::numbers::pi * std::sqrt(of_error / of_field)});
  }
  return worst;
}

TEST_CASE("compression spends under a tenth of epsilon on the worst input of every order") {
  for (const auto& [lmax, epsilon] : {std::pair{kCompressedLmax, 1e-2},
                                      {kCompressedLmax, 3e-8},
                                      {kWideLmax, 1e-5},
                                      {kWideLmax, 2e-12}}) {
    std::vector alm = random_fields(lmax, {0});
    Tori error = compression_error(alm, {0}, epsilon);
    const double of_noise = worst_order(error, alm);
    // Power iteration: the error's transpose takes the error to a worse input.
    for (int iteration = 0; iteration < 2; ++iteration) {
      alm = run_adjoint(error, {0}, lmax, 0, epsilon);
      const Alm exact = std::move(run_adjoint(error, {0}, lmax, 0)[0]);
      for (std::int64_t i = 0; i < alm_size(lmax); ++i) {
        alm[0].values()[i] -= exact.values()[i];
      }
      error = compression_error(alm, {0}, epsilon);
    }
    const double worst = worst_order(error, alm);
    CHECK(worst > 5 * of_noise);
    const double allowed = 0.1 * epsilon;
    CHECK(worst < allowed);
  }
}

TEST_CASE("compression holds for white, blue and red pairs, single modes, and a weak B") {
  constexpr double kEpsilon = 3e-8;
  const auto check_pair = [](int spin, Alm e, Alm b) {
    std::vector<Alm> alm;
    alm.push_back(std::move(e));
    alm.push_back(std::move(b));
    const double error = worst_order(compression_error(alm, {spin}, kEpsilon), alm);
    CHECK(error > 0);
    CHECK(error < 0.1 * kEpsilon);
  };
  for (const double slope : {0, 4, -2}) {
    CAPTURE(slope);
    check_pair(2, random_alm(kCompressedLmax, 1, 1, slope, 2),
               random_alm(kCompressedLmax, 2, slope == 0 ? 1 : 1e-6, slope, 2));
  }
  Alm single(kCompressedLmax);
  for (int m = 0; m < kLength; ++m) single(kCompressedLmax - 37 * m % (kLength - m), m) = 1;
  check_pair(13, std::move(single), Alm(kCompressedLmax));
}

TEST_CASE("the compressed adjoint is the transpose to rounding, on every instruction set") {
  constexpr double kEpsilon = 1e-3;
  const auto alm = random_fields(kCompressedLmax, {0});
  Tori probe(1, std::vector<Complex>(std::size_t{kLength} * kLength));
  for (std::size_t i = 0; i < probe[0].size(); ++i) {
    probe[0][i] = std::polar(1.0, static_cast<double>(i * i % 1000003));
  }
  const Tori exact = run_synthesis(alm, {0}, 0);
  on_every_instruction_set([&] {
    Tori tori = run_synthesis(alm, {0}, 0, kEpsilon);
    const auto back = run_adjoint(probe, {0}, kCompressedLmax, 0, kEpsilon);
    std::complex<long double> mismatch = 0;
    for (std::size_t i = 0; i < tori[0].size(); ++i) {
      mismatch += std::conj(probe[0][i]) * tori[0][i];
      tori[0][i] -= exact[0][i];
    }
    for (std::int64_t i = 0; i < alm_size(kCompressedLmax); ++i) {
      mismatch -= std::conj(back[0].values()[i]) * alm[0].values()[i];
    }
    CHECK(std::abs(mismatch) < 1e-14 * kCompressedLmax);
    CHECK(worst_order(tori, alm) < 0.1 * kEpsilon);
  });
}

TEST_CASE("compressed bits depend neither on the threads nor on the other fields") {
  constexpr double kEpsilon = 1e-7;
  auto alm = random_fields(kCompressedLmax, {0, 2});
  Tori tori = run_synthesis(alm, {0, 2}, 2, kEpsilon);
  const auto together = run_adjoint(tori, {0, 2}, kCompressedLmax, 2, kEpsilon);
  alm.resize(1);
  tori.resize(1);
  CHECK(run_synthesis(alm, {0}, 16, kEpsilon) == tori);
  const auto alone = run_adjoint(tori, {0}, kCompressedLmax, 16, kEpsilon);
  CHECK(std::ranges::equal(alone[0].values(), together[0].values()));
}

TEST_CASE("kept factors give the same bits, and serve no other band limit or epsilon") {
  constexpr double kEpsilon = 1e-5;
  const auto kept = std::make_shared<KeptFactors>();
  const auto check_passes = [&](int lmax, double epsilon, int threads) {
    const auto alm = random_fields(lmax, {0});
    const Tori tori = run_synthesis(alm, {0}, 2, epsilon);
    CHECK(run_synthesis(alm, {0}, threads, epsilon, kept) == tori);
    CHECK(std::ranges::equal(run_adjoint(tori, {0}, lmax, threads, epsilon, kept)[0].values(),
                             run_adjoint(tori, {0}, lmax, 2, epsilon)[0].values()));
  };
  check_passes(kCompressedLmax, kEpsilon, 32);
  REQUIRE(kept->find(0, 0) != nullptr);
  check_passes(kCompressedLmax, kEpsilon / 100, 2);
  check_passes(kCompressedLmax - 100, kEpsilon, 2);
}

TEST_CASE("kept factors take about the memory that is planned for them") {
  constexpr double kEpsilon = 3e-8;
  const std::vector spins{0};
  const auto kept = std::make_shared<KeptFactors>();
  run_synthesis(random_fields(kWideLmax, spins), spins, 0, kEpsilon, kept);
  double bytes = 0;
  for (int order = 0; order <= kWideLmax; ++order) {
    for (int k0 = 0; k0 <= kWideLmax; ++k0) {
      const KeptFactors::Blocks* blocks = kept->find(order, k0);
      if (blocks == nullptr) continue;
      for (const BlockFactors& block : *blocks) bytes += 16.0 * block.rank * kFactorStride;
    }
  }
  const auto planned = static_cast<double>(kept_factors_memory({kWideLmax, kEpsilon}, spins));
  CHECK(planned == doctest::Approx(bytes).epsilon(0.2));
  CHECK(kept_factors_memory({kWideLmax, kEpsilon}, std::vector{0, 5}) == 0);
  CHECK(kept_factors_memory({8192, kEpsilon}, spins) == 0);
}

TEST_CASE("an epsilon of 1e-12 leaves the pass exact") {
  const auto alm = random_fields(kCompressedLmax, {0});
  CHECK(run_synthesis(alm, {0}, 0, 1e-12) == run_synthesis(alm, {0}, 0));
}

}  // namespace
}  // namespace spinlens::testing
