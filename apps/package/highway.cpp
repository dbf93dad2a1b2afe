// The two functions that spinlens calls in Highway's library, for a wheel, which links this file in
// its place. conda-forge's build of that library needs a newer libgcc than manylinux_2_28 has.
#include <hwy/targets.h>

#include <cstdint>

namespace hwy {

// Each target needs what its HWY_TARGET_STR lets the compiler use.
std::int64_t SupportedTargets() {
  __builtin_cpu_init();
  const bool sse4 = __builtin_cpu_supports("x86-64-v2") && __builtin_cpu_supports("pclmul") &&
                    __builtin_cpu_supports("aes");
  const bool avx2 = sse4 && __builtin_cpu_supports("x86-64-v3");
  const bool avx512 = avx2 && __builtin_cpu_supports("x86-64-v4");
  return HWY_SCALAR | HWY_EMU128 | (sse4 ? HWY_SSE4 : 0) | (avx2 ? HWY_AVX2 : 0) |
         (avx512 ? HWY_AVX3 : 0);
}

ChosenTarget& GetChosenTarget() {
  static ChosenTarget chosen;
  return chosen;
}

}  // namespace hwy
