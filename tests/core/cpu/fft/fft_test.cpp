#include "core/cpu/fft/fft.hpp"

#include <doctest/doctest.h>

#include <numbers>

#include "core/cpu/fft/fft_split.hpp"
#include "plain_sums.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

// The transform of r^j is (1 - r^n) / (1 - r exp(+-2 pi i k / n)).
void check_geometric_series(int length, Fft::Kind kind) {
  using Long = std::complex<long double>;
  const long double turn = (kind == Fft::Kind::forward ? -2 : 2) * std::numbers::pi_v<long double>;
  const Long ratio = std::polar(1 - 3.0L / length, 1.234L);
  Buffer<Complex> in(length);
  Long power = 1;
  for (int j = 0; j < length; ++j, power *= ratio) in[j] = Complex(power);
  Values expected;
  for (int k = 0; k < length; ++k) {
    expected.emplace_back((1.0L - power) / (1.0L - ratio * std::polar(1.0L, turn * k / length)));
  }
  on_every_instruction_set([&] {
    Buffer<Complex> out(length);
    Fft(length, kind)(in.data(), out.data());
    CHECK(l2_error(out, expected) < 2e-14);
  });
}

TEST_CASE("every long quick length is split, and transforms a geometric series") {
  // The longest have three stages within a block.
  for (int length = 704; length < 80000; length = quick_complex_length(length + 1)) {
    CAPTURE(length);
    CHECK(FftSplit::suits(length));
    check_geometric_series(length, Fft::Kind::backward);
    if (length < 5000 || length % 9 == 0) check_geometric_series(length, Fft::Kind::forward);
  }
}

TEST_CASE("a long real FFT is the plain sum, and the way back ignores what must be zero") {
  const Values noise = random_spin_alms(52, {0}, 3);
  for (const int length : {1024, 1025, 1120, 1664, 1792, 2048, 2304, 2560}) {
    INFO("length ", length);
    Buffer<double> reals(length);
    Values given(length);
    for (int j = 0; j < length; ++j) given[j] = reals[j] = noise[j].real();
    const Values expected = plain_sums(given, -1, length / 2 + 1);
    on_every_instruction_set([&] {
      Buffer<Complex> spectrum(length / 2 + 1);
      Fft(length, Fft::Kind::from_real)(reals.data(), spectrum.data());
      CHECK(l2_error(spectrum, expected) < 4e-15);

      spectrum[0].imag(3);
      if (length % 2 == 0) spectrum[length / 2].imag(-5);
      Buffer<double> back(length);
      Fft(length, Fft::Kind::to_real)(spectrum.data(), back.data());
      Values scaled;
      for (const double value : back) scaled.emplace_back(value / length);
      CHECK(l2_error(scaled, given) < 1e-15);
    });
  }
}

}  // namespace
}  // namespace spinlens::testing
