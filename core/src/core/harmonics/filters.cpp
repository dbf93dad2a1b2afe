#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/parallel.hpp>

#include "core/base/products.hpp"
#include "core/gpu/columns.hpp"
#include "core/harmonics/alm_columns.hpp"

namespace spinlens {

void filter_alm(AlmIn from, std::span<const double> factors, AlmRef to, std::string_view name,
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

void cross_spectrum(AlmIn a, AlmIn b, std::span<double> cl, const Execution& execution) {
  constexpr int kOrders = 32;
  std::fill(cl.begin(), cl.end(), 0.0);
  const int degrees = std::min({a.lmax() + 1, b.lmax() + 1, static_cast<int>(cl.size())});
  if (degrees <= 0) return;
  if (gpu::is_resident(a)) return gpu::power_spectrum(a, cl);
  const auto start = [](const auto& alm) -> const void* { return alm.values().data(); };
  const bool is_same = a.visit(start) == b.visit(start) && a.lmax() == b.lmax();
  // Each task sums a fixed set of orders above 0, which are one run of memory.
  const int tasks = (degrees - 1 + kOrders - 1) / kOrders;
  std::vector<std::vector<double>> sums(tasks);
  parallel_for(tasks, execution, [&](std::int64_t task, int /*worker*/) {
    const int first = static_cast<int>(task) * kOrders + 1;
    sums[task].resize(degrees - first);
    Buffer<Complex> room(2 * degrees);
    for (int m = first; m < std::min(first + kOrders, degrees); ++m) {
      const auto count = static_cast<std::size_t>(degrees - m);
      const Complex* first_column = column_of(a, m, {room.data(), count}).data();
      const Complex* second_column =
          is_same ? first_column : column_of(b, m, {&room[degrees], count}).data();
      add_real_products(first_column, second_column, std::span(sums[task]).subspan(m - first));
    }
  });
  for (const std::vector<double>& part : sums) {
    double* own = cl.data() + (degrees - std::ssize(part));
    for (std::size_t i = 0; i < part.size(); ++i) own[i] += part[i];
  }
  for (int l = 0; l < degrees; ++l) {
    cl[l] = (a(l, 0).real() * b(l, 0).real() + 2 * cl[l]) / (2 * l + 1);
  }
}

void teb_spectra(const Teb<AlmIn>& teb, View2<double> cl, const Execution& execution) {
  const auto& [t, e, b] = teb;
  const std::array<std::pair<AlmIn, AlmIn>, 6> pairs{
      {{t, t}, {e, e}, {b, b}, {t, e}, {e, b}, {t, b}}};
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    cross_spectrum(pairs[i].first, pairs[i].second, cl[static_cast<int>(i)], execution);
  }
}

}  // namespace spinlens
