#include "core/fft/any_fft.hpp"

#include <doctest/doctest.h>

#include "support/fields.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

Values slow_dft(const Buffer<Complex>& in, double sign) {
  const std::size_t length = in.size();
  Values roots;
  for (std::size_t j = 0; j < length; ++j) {
    roots.push_back(
        Complex(std::polar(1.0L, sign * 2 * std::numbers::pi_v<long double> * j / length)));
  }
  Values out(length);
  for (std::size_t k = 0; k < length; ++k) {
    for (std::size_t j = 0; j < length; ++j) out[k] += in[j] * roots[j * k % length];
  }
  return out;
}

TEST_CASE("an FFT of any length is the plain sum") {
  std::vector<int> lengths{1, 2, 3, 683, 1025};
  for (int length = 60; length < 160; ++length) lengths.push_back(length);
  const Values noise = random_spin_alms(32, {0}, 1);
  for (const int length : lengths) {
    Buffer<Complex> in(length);
    Buffer<Complex> out(length);
    std::copy_n(noise.begin(), length, in.begin());
    for (const auto kind : {Fft::Kind::forward, Fft::Kind::backward}) {
      INFO("length ", length);
      const Values expected = slow_dft(in, kind == Fft::Kind::forward ? -1 : 1);
      const AnyFft fft(length, kind);
      AnyFft::Scratch scratch(fft);
      on_every_instruction_set([&] {
        fft(in.data(), out.data(), scratch);
        CHECK(l2_error(out, expected) < 3e-15);
      });
    }
  }
}

}  // namespace
}  // namespace spinlens::testing
