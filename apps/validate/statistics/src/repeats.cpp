#include "repeats.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens::validate {
namespace {

constexpr std::size_t kFingerprintSize = 16;
/// The most by which each number in the fingerprints of one sky may differ.
constexpr double kSameSky = 0.2;

}  // namespace

std::vector<double> fingerprint(const Hypothesis& h, const double* cl) {
  std::vector<double> print;
  if (!h.is_power()) return print;
  for (int l = 2; l < std::ssize(h.scale) && print.size() < kFingerprintSize; ++l) {
    if (!(h.scale[l] > 0 && h.theory[l] > 0)) continue;
    print.push_back(std::log(cl[l]) * std::sqrt(l + 0.5));
    if (!std::isfinite(print.back())) return {};
  }
  return print;
}

std::map<std::int64_t, std::int64_t> find_repeats(const Hypothesis& h, const SkyRecords& skies,
                                                  double probability) {
  const auto count = static_cast<double>(skies.indices.size());
  std::map<std::int64_t, std::int64_t> repeats;
  // The skies that are new, by the first number of their fingerprints.
  std::multimap<double, std::size_t> seen;
  for (std::size_t i = 0; i < skies.indices.size(); ++i) {
    const std::vector<double>& print = skies.fingerprints[i];
    if (print.empty()) continue;
    // Two independent numbers of unit variance lie within d of each other with a chance under d.
    const double reach = std::min(
        kSameSky, std::pow(probability / (count * count), 1 / static_cast<double>(print.size())));
    const auto is_close = [&](double a, double b) { return std::abs(a - b) <= reach; };
    const auto end = seen.upper_bound(print[0] + reach);
    const auto twin = std::find_if(seen.lower_bound(print[0] - reach), end, [&](const auto& other) {
      return std::ranges::equal(print, skies.fingerprints[other.second], is_close);
    });
    if (twin == end) {
      seen.emplace(print[0], i);
    } else if (h.group_of(skies.indices[twin->second]) != h.group_of(skies.indices[i])) {
      repeats[skies.indices[i]] = skies.indices[twin->second];
    }
  }
  return repeats;
}

}  // namespace spinlens::validate
