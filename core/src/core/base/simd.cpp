#include "core/base/simd.hpp"

#include <fmt/format.h>
#include <hwy/targets.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string_view>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/machine.hpp>

namespace spinlens {
namespace {

struct NamedTarget {
  std::string_view name;
  std::int64_t bits;
};

// Best first. Highway gives better targets lower bits.
constexpr std::array<NamedTarget, 5> kNamedTargets{{{"avx512", HWY_AVX3},
                                                    {"avx2", HWY_AVX2},
                                                    {"sse4", HWY_SSE4},
                                                    {"neon", HWY_NEON},
                                                    {"portable", HWY_EMU128 | HWY_SCALAR}}};

// Asked once, because asking Highway again would undo a cap.
std::int64_t usable_targets() {
  static const std::int64_t targets = hwy::SupportedTargets() & HWY_TARGETS;
  return targets;
}

std::int64_t lowest_bit(std::int64_t bits) { return bits & -bits; }

std::string target_name(std::int64_t target) {
  for (const auto& named : kNamedTargets) {
    if ((named.bits & target) != 0) return std::string(named.name);
  }
  return hwy::TargetName(target);
}

std::int64_t apply_cap(std::string_view name) {
  std::int64_t allowed = usable_targets();
  if (!name.empty()) {
    const auto* named = std::find_if(kNamedTargets.begin(), kNamedTargets.end(),
                                     [&](const auto& target) { return target.name == name; });
    if (named == kNamedTargets.end()) {
      throw std::invalid_argument(fmt::format(
          "SPINLENS_SIMD is '{}', but must be avx512, avx2, sse4, neon or portable", name));
    }
    allowed &= -lowest_bit(named->bits);
  }
  hwy::GetChosenTarget().Update(allowed);
  return lowest_bit(allowed);
}

std::int64_t& chosen_target() {
  static std::int64_t target = apply_cap(environment_text("SPINLENS_SIMD"));
  return target;
}

}  // namespace

void select_instruction_set() { chosen_target(); }

std::string instruction_set() { return target_name(chosen_target()); }

std::vector<std::string> available_instruction_sets() {
  std::vector<std::string> names;
  for (const auto& named : kNamedTargets) {
    if ((named.bits & usable_targets()) != 0) names.emplace_back(named.name);
  }
  return names;
}

void cap_instruction_set(const std::string& name) {
  std::int64_t& target = chosen_target();
  target = apply_cap(name);
}

}  // namespace spinlens
