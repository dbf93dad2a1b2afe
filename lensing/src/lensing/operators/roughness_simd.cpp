#include "core/base/simd.hpp"
#include "lensing/operators/roughness.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lensing/operators/roughness_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Adds the columns from `at` on that fill whole vectors, and returns the first that is left.
template <int kMaps, class Tag>
std::int64_t add_columns(Tag tag, const Neighbours& values, std::int64_t at,
                         std::array<double, 2> scales, std::array<Moments, 2>& moments) {
  const auto lanes = static_cast<std::int64_t>(hn::Lanes(tag));
  hn::Vec<Tag> first[2] = {hn::Zero(tag), hn::Zero(tag)};
  hn::Vec<Tag> sixth[2] = {hn::Zero(tag), hn::Zero(tag)};
  for (; at + lanes <= values[1].columns(); at += lanes) {
    hn::Vec<Tag> squares[2] = {hn::Zero(tag), hn::Zero(tag)};
    for (int c = 0; c < kMaps; ++c) {
      const auto middle = hn::LoadU(tag, values[1][c].data() + at);
      const auto slope = middle - hn::LoadU(tag, values[0][c].data() + at);
      const auto bend = hn::LoadU(tag, values[2][c].data() + at) - middle - slope;
      squares[0] = hn::MulAdd(slope, slope, squares[0]);
      squares[1] = hn::MulAdd(bend, bend, squares[1]);
    }
    for (int i = 0; i < 2; ++i) {
      const auto u = squares[i] * hn::Set(tag, scales[i]);
      const auto cube = u * u * u;
      first[i] = first[i] + u;
      sixth[i] = hn::MulAdd(cube, cube, sixth[i]);
    }
  }
  for (int i = 0; i < 2; ++i) {
    moments[i].first += hn::GetLane(hn::SumOfLanes(tag, first[i]));
    moments[i].sixth += hn::GetLane(hn::SumOfLanes(tag, sixth[i]));
  }
  return at;
}

template <int kMaps>
std::array<Moments, 2> moments_of(const Neighbours& values, std::array<double, 2> scales) {
  std::array<Moments, 2> moments;
  const std::int64_t rest =
      add_columns<kMaps>(hn::CappedTag<double, 8>(), values, 0, scales, moments);
  add_columns<kMaps>(hn::CappedTag<double, 1>(), values, rest, scales, moments);
  return moments;
}

std::array<Moments, 2> sum_moments(const Neighbours& values, std::array<double, 2> scales) {
  return (values[1].rows() == 1 ? moments_of<1> : moments_of<2>)(values, scales);
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(sum_moments);

std::array<Moments, 2> difference_moments(const Neighbours& values, std::array<double, 2> scales) {
  select_instruction_set();
  return HWY_DYNAMIC_DISPATCH(sum_moments)(values, scales);
}

}  // namespace spinlens
#endif
