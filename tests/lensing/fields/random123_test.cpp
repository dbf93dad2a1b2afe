// Only this test uses Random123, and conda-forge does not have it.
#if __has_include(<Random123/philox.h>)

#include <Random123/philox.h>
#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <vector>

#include "lensing/fields/gaussians.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::test {
namespace {

double uniform_from(std::uint64_t high, std::uint64_t low) {
  return (static_cast<double>(high << 20 | low >> 12) + 0.5) / 0x1p52;
}

TEST_CASE("the generator is Random123's Philox4x32-10, on every instruction set") {
  // The positions run across a carry from the counter's first word into its second.
  constexpr std::uint64_t kFirst = 0x00abcdef'ffffffc0;
  testing::on_every_instruction_set([&] {
    std::vector<Complex> drawn(150);
    unit_gaussians({0xfedcba98'f6543210, 0x7eadbeef'c0ffee11}, Stream::curl, kFirst, drawn);
    for (std::size_t i = 0; i < drawn.size(); ++i) {
      const std::uint64_t place = (std::uint64_t{7} << 56) + kFirst + i;
      const philox4x32_ctr_t counter{{static_cast<std::uint32_t>(place),
                                      static_cast<std::uint32_t>(place >> 32), 0xc0ffee11,
                                      0x7eadbeef}};
      const auto x = philox4x32_R(10, counter, philox4x32_key_t{{0xf6543210, 0xfedcba98}});
      const Complex expected = std::polar(std::sqrt(-std::log(uniform_from(x.v[0], x.v[1]))),
                                          2 * std::numbers::pi * uniform_from(x.v[2], x.v[3]));
      CHECK(std::abs(drawn[i] - expected) < 1e-14);
    }
  });
}

}  // namespace
}  // namespace spinlens::test

#endif
