
#include <algorithm>

#include "band_statistics.hpp"

namespace spinlens::validate {
namespace {

/// The lowest bin then holds 252 modes, whose power is close enough to normal for Student's t.
constexpr int kLeastWidth = 14;
constexpr int kNarrowBins = 32;
constexpr int kBroadBands = 4;

}  // namespace

std::vector<Band> make_bands(const std::vector<double>& scale) {
  std::vector<int> multipoles;
  for (int l = 2; l < std::ssize(scale); ++l) {
    if (scale[l] > 0) multipoles.push_back(l);
  }
  const int count = static_cast<int>(multipoles.size());
  const int widest = std::max(16, (count + 1) / kNarrowBins);

  // Bins double in width up to the widest, so that the low multipoles of tensors are resolved.
  std::vector<Band> bands;
  for (int begin = 0; begin < count;) {
    const int width = begin == 0 ? kLeastWidth : std::min(begin + 2, widest);
    const int end = count - begin < width * 3 / 2 ? count : begin + width;
    bands.push_back({.lmin = multipoles[begin], .lmax = multipoles[end - 1]});
    begin = end;
  }

  const int narrow = static_cast<int>(bands.size());
  const auto add_broad = [&](int first, int last) {
    bands.push_back({.lmin = bands[first].lmin, .lmax = bands[last].lmax, .broad = true});
  };
  if (narrow >= 2 * kBroadBands) {
    for (int i = 0; i < kBroadBands; ++i) {
      add_broad(i * narrow / kBroadBands, (i + 1) * narrow / kBroadBands - 1);
    }
  }
  if (narrow > 1) add_broad(0, narrow - 1);
  return bands;
}

}  // namespace spinlens::validate
