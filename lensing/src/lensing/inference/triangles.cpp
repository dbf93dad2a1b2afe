#include <algorithm>
#include <array>
#include <cstdlib>

#include "lensing/inference/legs.hpp"

namespace spinlens {
namespace {

// The multipoles at which one element of a filter is not zero.
class UsedDegrees {
 public:
  UsedDegrees(const std::vector<TebMatrix>& filter, double TebMatrix::*element) : before_(2) {
    for (int l = 0; l < std::ssize(filter); ++l) {
      before_.push_back(before_[l] + (filter[l].*element != 0 ? 1 : 0));
    }
  }

  [[nodiscard]] int lmax() const { return static_cast<int>(before_.size()) - 3; }
  [[nodiscard]] bool has(int l) const { return count(l, l) > 0; }
  // Among first, first + 2, ... up to last.
  [[nodiscard]] int count(int first, int last) const {
    const int end = std::min(last, lmax());
    return first > end ? 0 : before_[first + (end - first) / 2 * 2 + 2] - before_[first];
  }

 private:
  std::vector<int> before_;  // At l, the count among l - 2, l - 4, ...
};

struct LegPair {
  UsedDegrees weighted, plain;
  bool is_one_field = false;
  bool has_b = false;

  // `is_odd` is the parity of the sum of the three multipoles.
  [[nodiscard]] bool reaches(int degree, bool is_odd) const {
    const int inset = is_odd ? 1 : 0;
    for (int l = weighted.lmax(); l >= 1; --l) {
      if (!weighted.has(l)) continue;
      // The odd terms of a field with itself cancel between equal multipoles.
      const bool cancels = is_one_field && is_odd && degree % 2 == 1 && degree < 2 * l;
      const int partners = plain.count(std::abs(degree - l) + inset, degree + l - inset);
      if (partners > (cancels ? 1 : 0)) return true;
    }
    return false;
  }
};

}  // namespace

Potentials<std::vector<bool>> degrees_with_triangles(const Legs& legs) {
  const UsedDegrees t(legs.plain, &TebMatrix::tt);
  const UsedDegrees e(legs.plain, &TebMatrix::ee);
  const UsedDegrees b(legs.plain, &TebMatrix::bb);
  const UsedDegrees e_from_t(legs.weighted, &TebMatrix::et);
  const UsedDegrees e_from_e(legs.weighted, &TebMatrix::ee);
  const std::array pairs{
      LegPair{.weighted = {legs.weighted, &TebMatrix::tt}, .plain = t, .is_one_field = true},
      LegPair{.weighted = {legs.weighted, &TebMatrix::te}, .plain = t},
      LegPair{.weighted = e_from_t, .plain = e},
      LegPair{.weighted = e_from_e, .plain = e, .is_one_field = true},
      LegPair{.weighted = e_from_t, .plain = b, .has_b = true},
      LegPair{.weighted = e_from_e, .plain = b, .has_b = true}};
  const auto reached = [&](bool is_curl) {
    std::vector<bool> degrees(legs.shape.lmax_phi + 1);
    for (int degree = is_curl ? 2 : 1; degree <= legs.shape.lmax_phi; ++degree) {
      degrees[degree] = std::any_of(pairs.begin(), pairs.end(), [&](const LegPair& pair) {
        return pair.reaches(degree, pair.has_b != is_curl);
      });
    }
    return degrees;
  };
  return {reached(false), reached(true)};
}

}  // namespace spinlens
