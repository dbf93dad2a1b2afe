#include "core/fft/fft.hpp"

#include <doctest/doctest.h>

#include "plain_sums.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

TEST_CASE("a long real FFT is the plain sum, and the way back ignores what must be zero") {
  const Values noise = random_spin_alms(52, {0}, 3);
  for (const int length : {1025, 1120, 1792, 2048, 2560}) {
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
