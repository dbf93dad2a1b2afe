#include "core/cpu/fft/any_fft.hpp"

#include <doctest/doctest.h>

#include "plain_sums.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

TEST_CASE("an FFT of any length is the plain sum") {
  std::vector<int> lengths{1, 2, 3, 683, 1025, 2560, 2688, 4096};
  for (int length = 60; length < 160; ++length) lengths.push_back(length);
  const Values noise = random_spin_alms(63, {0}, 1);
  for (const int length : lengths) {
    Buffer<Complex> in(length);
    Buffer<Complex> out(length);
    std::copy_n(noise.begin(), length, in.begin());
    for (const auto kind : {Fft::Kind::forward, Fft::Kind::backward}) {
      INFO("length ", length);
      const Values expected = plain_sums(in, kind == Fft::Kind::forward ? -1 : 1, length);
      const AnyFft fft(length, kind);
      AnyFft::Scratch scratch(fft);
      on_every_instruction_set([&] {
        fft(in.data(), out.data(), scratch);
        CHECK(l2_error(out, expected) < 4e-15);
      });
    }
  }
}

}  // namespace
}  // namespace spinlens::testing
