
#include <algorithm>
#include <cmath>

#include "foreign_skies.hpp"
#include "spectrum_columns.hpp"

namespace spinlens::validate {

std::optional<int> best_fitting_buffer(std::span<const BandAverager> averagers, Settings settings,
                                       const std::optional<TheoryFile>& file,
                                       const Execution& execution) {
  const auto find = [&](Spectrum spectrum) {
    return std::ranges::find(averagers, Hypothesis{spectrum, true}.name(),
                             [](const BandAverager& one) { return one.hypothesis().name(); });
  };
  auto found = find(Spectrum::bb);
  if (found == averagers.end()) found = find(Spectrum::tt);
  if (found == averagers.end()) return std::nullopt;

  const Hypothesis& h = found->hypothesis();
  const std::vector<double> mean = found->mean();
  const auto excess = [&](int buffer) {
    settings.lmax_buffer = buffer;
    std::vector<std::string> unused;
    const Column theory =
        column_of(expected_lensed_spectra(settings, 1, file, unused, execution), h.spectrum);
    double sum = 0;
    for (int l = 2; l <= settings.lmax; ++l) {
      if (h.scale[l] > 0) sum += h.weight(l) * (mean[l] - theory[l]) / h.scale[l];
    }
    return sum;
  };
  constexpr int kAmpleBuffer = 5000;
  const int reach = std::min(settings.model.unlensed.lmax(), kMaxBandLimit);
  int low = 0;
  int high = std::clamp(reach - settings.lmax, 0, kAmpleBuffer);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    (excess(middle) > 0 ? low : high) = middle;
  }
  return std::abs(excess(low)) <= std::abs(excess(high)) ? low : high;
}

}  // namespace spinlens::validate
