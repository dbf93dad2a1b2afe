#include "core/harmonics/filters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "core/base/parallel.hpp"

namespace spinlens {

void filter_alm(AlmView from, std::span<const double> factors, AlmRef to, std::string_view name,
                const Execution& execution) {
  const int last = std::min(from.lmax(), to.lmax());
  parallel_for(to.lmax() + 1, execution, [&](std::int64_t task, int /*worker*/) {
    const auto m = static_cast<int>(task);
    for (int l = m; l <= last; ++l) {
      const Complex value = from(l, m);
      const bool is_finite = std::isfinite(value.real()) && std::isfinite(value.imag());
      if (!is_finite && factors[l] != 0) {
        throw std::invalid_argument(fmt::format("{} is not finite at l = {}, m = {}", name, l, m));
      }
      to(l, m) = is_finite ? factors[l] * value : 0;
    }
    for (int l = std::max(m, last + 1); l <= to.lmax(); ++l) to(l, m) = 0;
  });
}

void cross_spectrum(AlmView a, AlmView b, std::span<double> cl, const Execution& execution) {
  constexpr int kBlock = 64;
  constexpr int kOrdersAhead = 4;
  constexpr int kPerLine = 4;
  std::fill(cl.begin(), cl.end(), 0.0);
  const int degrees = std::min({a.lmax() + 1, b.lmax() + 1, static_cast<int>(cl.size())});
  // A task owns its degrees and sums them in one order. The longest come first.
  parallel_for((degrees + kBlock - 1) / kBlock, execution, [&](std::int64_t task, int /*worker*/) {
    const int end = degrees - static_cast<int>(task) * kBlock;
    const int begin = std::max(end - kBlock, 0);
    std::array<double, kBlock> sums{};
    for (int m = 1; m < end; ++m) {
      // The runs are too short for the processor to fetch them ahead by itself.
      const int later = m + kOrdersAhead;
      for (int l = std::max(later, begin); l < end; l += kPerLine) {
        __builtin_prefetch(&a(l, later));
        __builtin_prefetch(&b(l, later));
      }
      for (int l = std::max(m, begin); l < end; ++l) {
        sums[l - begin] += a(l, m).real() * b(l, m).real() + a(l, m).imag() * b(l, m).imag();
      }
    }
    for (int l = begin; l < end; ++l) {
      cl[l] = (a(l, 0).real() * b(l, 0).real() + 2 * sums[l - begin]) / (2 * l + 1);
    }
  });
}

void teb_spectra(const Teb<AlmView>& teb, View2<double> cl, const Execution& execution) {
  const auto& [t, e, b] = teb;
  const std::array<std::pair<AlmView, AlmView>, 6> pairs{
      {{t, t}, {e, e}, {b, b}, {t, e}, {e, b}, {t, b}}};
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    cross_spectrum(pairs[i].first, pairs[i].second, cl[static_cast<int>(i)], execution);
  }
}

}  // namespace spinlens
