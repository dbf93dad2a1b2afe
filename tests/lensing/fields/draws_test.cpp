#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "support/fields.hpp"
#include "support/instruction_sets.hpp"
#include "support/models.hpp"

namespace spinlens::test {
namespace {

using testing::on_every_instruction_set;

// docs/draws.md word for word, without Random123 or Highway.
Complex documented_gaussian(const DrawKey& key, std::uint64_t stream, int l, int m) {
  constexpr std::uint64_t kMask = 0xffffffff;
  const auto n = static_cast<std::uint64_t>(key.n);
  std::array<std::uint64_t, 4> x{static_cast<std::uint64_t>(l), (stream << 24) + m, n & kMask,
                                 n >> 32};
  for (std::uint64_t round = 0; round < 10; ++round) {
    const std::uint64_t a = 0xD2511F53 * x[0];
    const std::uint64_t b = 0xCD9E8D57 * x[2];
    x = {(b >> 32) ^ x[1] ^ ((key.seed + round * 0x9E3779B9) & kMask), b & kMask,
         (a >> 32) ^ x[3] ^ (((key.seed >> 32) + round * 0xBB67AE85) & kMask), a & kMask};
  }
  const long double u = ((x[0] << 20 | x[1] >> 12) + 0.5L) / 0x1p52L;
  const long double v = ((x[2] << 20 | x[3] >> 12) + 0.5L) / 0x1p52L;
  const Complex g(std::polar(std::sqrt(-std::log(u)), 2 * std::numbers::pi_v<long double> * v));
  return m == 0 ? std::numbers::sqrt2 * g.real() : g;
}

SkyModel modulated_model(int band_limit) {
  SkyModel model = rich_model(band_limit);
  model.modulations["rotation"].assign(band_limit + 1, 4e-6);
  model.modulations["screening"].assign(band_limit + 1, 9e-6);
  return model;
}

// For that model, with lensing_amplitude = 4 and its Cholesky factors worked out.
PerField<Complex> documented_mode(const DrawKey& cmb, const DrawKey& potentials, int l, int m) {
  if (l < 2) return {};
  const auto g = [&](int stream) { return documented_gaussian(cmb, stream, l, m); };
  const double tt = std::sqrt(9 - 1.5 * 1.5);
  const double et = (3 + 1.5 * 0.6) / tt;
  const double ee = std::sqrt(4 - 0.6 * 0.6 - et * et);
  const double half = std::sqrt(0.5);
  return {1.5 * g(0) + tt * g(1) + 2 * half * g(4),
          -0.6 * g(0) + et * g(1) + ee * g(2) - half * g(4) + half * g(5),
          g(3) + half * g(6),
          2e-4 * documented_gaussian(potentials, 0, l, m),
          std::sqrt(2e-9) * documented_gaussian(potentials, 7, l, m),
          2e-3 * documented_gaussian(potentials, 10, l, m),
          3e-3 * documented_gaussian(potentials, 11, l, m)};
}

TEST_CASE("every coefficient is the documented one, on every instruction set") {
  constexpr int kL = 270;
  constexpr PerField<double> kRms{3, 2, 1, 2e-4, 4e-5, 2e-3, 3e-3};
  const DrawKey cmb{0xfedcba9876543210, 0x123456789};
  const DrawKey potentials{3, 1};
  SkyModel model = modulated_model(kL);
  model.lensing_amplitude = 4;
  on_every_instruction_set([&] {
    const auto fields = draw_all(model, kL, cmb, potentials);
    double worst = 0;
    for (int m = 0; m <= kL; m += m < 3 ? 1 : 89) {
      for (int l = m; l <= kL; ++l) {
        const auto expected = documented_mode(cmb, potentials, l, m);
        for (const SkyField f : kSkyFields) {
          const double error = std::abs(fields[f](l, m) - expected[f]) / kRms[f];
          worst = testing::worst_of({worst, error});
        }
      }
    }
    CHECK(worst < 1e-13);
  });
}

TEST_CASE("a seed gives the Planck sky that it always gave, on every instruction set") {
  struct Mode {
    int l, m;
    Complex phi, t, e;
  };
  // From the numpy code in docs/draws.md, on the table in lensing/data. Never update these.
  const std::vector<Mode> pinned{
      {2,
       0,
       {-0.00019904284202642845, 0.0},
       {-31.668110649030968, 0.0},
       {0.14317460788852762, 0.0}},
      {2,
       2,
       {4.753626278862392e-06, -4.5234605442922435e-05},
       {-36.78086477327422, -44.74779888667532},
       {-0.15825930559475704, -0.08556987165990185}},
      {77,
       30,
       {7.801725395622683e-08, 4.3918829742782375e-08},
       {0.3398605083857077, 1.372290554925324},
       {-0.019463934897070146, -1.2620346431822978e-05}},
      {300,
       299,
       {1.01608011955964e-08, 2.0506676614881223e-10},
       {-0.36418780628160174, 0.22385806788044188},
       {0.000992500761536088, 0.0017620195361592785}},
  };
  on_every_instruction_set([&] {
    const auto fields = draw_all({planck2018_spectra()}, 300, {2018, 5}, {2018, 5});
    for (const Mode& mode : pinned) {
      CHECK(std::abs(fields[kSkyPhi](mode.l, mode.m) / mode.phi - 1.0) < 1e-13);
      CHECK(std::abs(fields[kSkyT](mode.l, mode.m) / mode.t - 1.0) < 1e-13);
      CHECK(std::abs(fields[kSkyE](mode.l, mode.m) / mode.e - 1.0) < 1e-13);
    }
  });
}

TEST_CASE("every tracer's coefficient is the documented one, on every instruction set") {
  constexpr int kLimit = 19;
  const auto flat = [](double value) { return std::vector(kLimit + 1, value); };
  // The Cholesky factor has the rows (2), (3, 4) and (-1, 5, 6).
  SkyModel model{.lensing_amplitude = 9};
  model.unlensed.resize(kLimit);
  model.unlensed.pp = flat(4);
  model.tracers = {{"a", flat(25), flat(6)}, {"foobar", flat(62), flat(-2), {flat(17)}}};
  // FNV-1a's published hashes of those two names.
  constexpr std::uint64_t kFirst = 0xaf63dc4c8601ec8c, kSecond = 0x85944171f73967e8;
  constexpr DrawKey kKey{2018, 5};
  on_every_instruction_set([&] {
    std::vector<Complex> values(2 * alm_size(kLimit));
    const View2<Complex> tracers(values, 2);
    SkyDrawer(model, kLimit)
        .draw(
            {}, kKey, {},
            {{tracer_field("a"), AlmRef(tracers[0])}, {tracer_field("foobar"), AlmRef(tracers[1])}},
            false, {});
    for (int l = 0; l <= kLimit; ++l) {
      for (int m = 0; m <= l; ++m) {
        const auto g = [&](std::uint64_t hash, int stream) {
          return l < 2 ? Complex{} : documented_gaussian({kKey.seed ^ hash, kKey.n}, stream, l, m);
        };
        const std::int64_t i = alm_index(kLimit, l, m);
        CHECK(std::abs(3.0 * g(0, 0) + 4.0 * g(kFirst, 15) - tracers[0][i]) < 1e-13);
        CHECK(std::abs(5.0 * g(kFirst, 15) + 6.0 * g(kSecond, 15) - g(0, 0) - tracers[1][i]) <
              1e-13);
      }
    }
  });
}

using Matrix = PerField<PerField<double>>;

// Means over skies and modes, of products of two fields' real or imaginary parts.
struct Moments {
  Matrix real{}, imaginary{}, mixed{};
  double samples = 0;

  void add(const PerField<Alm>& fields, int l, int m) {
    ++samples;
    for (const SkyField i : kSkyFields) {
      for (const SkyField j : kSkyFields) {
        real[i][j] += fields[i](l, m).real() * fields[j](l, m).real();
        imaginary[i][j] += fields[i](l, m).imag() * fields[j](l, m).imag();
        mixed[i][j] += fields[i](l, m).real() * fields[j](l, m).imag();
      }
    }
  }

  void check(const Matrix& c, double real_share) const {
    for (const SkyField i : kSkyFields) {
      for (const SkyField j : kSkyFields) {
        const double sigma = std::sqrt((c[i][i] * c[j][j] + c[i][j] * c[i][j]) / samples);
        CHECK(std::abs(real[i][j] / samples - real_share * c[i][j]) < 4.5 * real_share * sigma);
        CHECK(std::abs(imaginary[i][j] / samples - (1 - real_share) * c[i][j]) <=
              4.5 * (1 - real_share) * sigma);
        CHECK(std::abs(mixed[i][j] / samples) <= 4.5 * (1 - real_share) * sigma);
      }
    }
  }
};

TEST_CASE("draws have the model's auto and cross spectra, for m = 0 and above") {
  constexpr int kL = 31;
  SkyModel model = modulated_model(kL);
  std::uint64_t phi_seed = 1;
  double tp = 1.5e-4;
  double ep = -0.6e-4;
  SUBCASE("from one sky") {}
  SUBCASE("with phi from another sky") {
    phi_seed = 2;
    tp = ep = 0;
  }
  SUBCASE("without correlate_phi") {
    model.correlate_phi = false;
    tp = ep = 0;
  }
  Moments zero;
  Moments positive;
  for (int n = 0; n < 1000; ++n) {
    const auto fields = draw_all(model, kL, {1, n}, {phi_seed, n});
    for (int l = 2; l <= kL; ++l) {
      for (int m = 0; m <= l; ++m) (m == 0 ? zero : positive).add(fields, l, m);
    }
  }
  const Matrix covariance{{{11, 2, 0, tp, 0},
                           {2, 5, 0, ep, 0},
                           {0, 0, 1.5, 0, 0},
                           {tp, ep, 0, 1e-8, 0},
                           {0, 0, 0, 0, 2e-9},
                           {0, 0, 0, 0, 0, 4e-6},
                           {0, 0, 0, 0, 0, 0, 9e-6}}};
  zero.check(covariance, 1);
  positive.check(covariance, 0.5);
}

TEST_CASE("a higher band limit or more threads leave the lower modes' bits as they were") {
  const SkyModel model = modulated_model(400);
  const auto large = draw_all(model, 400, {4, 2}, {4, 2}, 3);
  for (const int limit : {2, 63, 64, 257}) {
    const auto small = draw_all(model, limit, {4, 2}, {4, 2});
    bool same = true;
    for (const SkyField f : kSkyFields) {
      for (int m = 0; m <= limit; ++m) {
        const std::size_t count = limit + 1 - m;
        same &= same_bits(std::span(&small[f](m, m), count), std::span(&large[f](m, m), count));
      }
    }
    CHECK(same);
  }
}

TEST_CASE("lensing_amplitude scales phi alone, and tensors leave phi and the scalars alone") {
  SkyModel model = rich_model(20);
  const auto both = draw_all(model, 20, {}, {});
  SkyModel tensors = model;
  tensors.unlensed = {};
  tensors.unlensed.resize(20);
  const auto tensor = draw_all(tensors, 20, {}, {});
  model.tensor = {};
  model.lensing_amplitude = 4;
  const auto scalar = draw_all(model, 20, {}, {});
  for (const SkyField f : {kSkyT, kSkyE, kSkyB}) {
    CHECK(std::abs(both[f](9, 4) - scalar[f](9, 4) - tensor[f](9, 4)) < 1e-14);
  }
  CHECK(scalar[kSkyPhi](9, 4) == 2.0 * both[kSkyPhi](9, 4));
  CHECK(scalar[kSkyCurl](9, 4) == both[kSkyCurl](9, 4));
}

TEST_CASE("nothing is drawn below lmin, and no polarization below l = 2") {
  SkyModel model = modulated_model(8);
  for (const int lmin : {0, 5}) {
    model.lmin = lmin;
    const auto fields = draw_all(model, 8, {}, {});
    for (const SkyField f : kSkyFields) {
      const int first = f == kSkyE || f == kSkyB ? std::max(lmin, 2) : lmin;
      for (int l = 0; l <= 8; ++l) CHECK((fields[f](l, l) == 0.0) == (l < first));
    }
  }
}

TEST_CASE("spectra that end early are refused, but for tensors") {
  SkyModel model = rich_model(10);
  model.tensor.resize(4);
  CHECK_NOTHROW(draw_all(model, 10, {}, {}));
  model.curl.resize(9);
  CHECK_THROWS_WITH_AS(draw_all(model, 10, {}, {}),
                       "the curl spectra end at l = 8, but lmax + lmax_buffer = 10",
                       std::invalid_argument);
  CHECK_THROWS_WITH_AS(draw_all(model, 11, {}, {}),
                       "the unlensed spectra end at l = 10, but lmax + lmax_buffer = 11",
                       std::invalid_argument);
}

}  // namespace
}  // namespace spinlens::test
