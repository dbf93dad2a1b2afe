#include "lensing/operators/derivative.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/complex.hpp"

namespace spinlens {
namespace {

// Two rows, as the real and the imaginary parts of one.
template <class Real>
struct ComplexRow {
  ComplexRow(View2<Real> rows, int first)
      : real(rows[first].data()), imag(rows[first + 1].data()) {}

  Complex operator[](std::int64_t p) const { return {real[p], imag[p]}; }
  void set(std::int64_t p, Complex value) const {
    real[p] = value.real();
    imag[p] = value.imag();
  }

  Real *real, *imag;
};

// Below this |d|^2 the series are exact to rounding.
constexpr double kSeriesSquare = 1e-3;

// Neighbouring geodesics converge, so the part of v that lies across d shrinks by sinc|d|.
[[gnu::always_inline]] inline Complex shrunk(Complex v, Complex d) {
  const double square = std::norm(d);
  double loss = 1.0 / 6 - square * (1.0 / 120 - square * (1.0 / 5040 - square * (1.0 / 362880)));
  if (square > kSeriesSquare) [[unlikely]] {
    loss = (1 - std::sin(std::sqrt(square)) / std::sqrt(square)) / square;
  }
  return (1 - loss * square) * v + loss * (d.real() * v.real() + d.imag() * v.imag()) * d;
}

// (1 - cos|d|) / |d|^2. A geodesic whose start turns sweeps out that area, times d x its change.
double swept(Complex d) {
  const double square = std::norm(d);
  if (square > kSeriesSquare) return 2 * std::pow(std::sin(std::sqrt(square) / 2), 2) / square;
  return 0.5 - square * (1.0 / 24 - square * (1.0 / 720 - square * (1.0 / 40320)));
}

double cross(Complex a, Complex b) { return a.real() * b.imag() - a.imag() * b.real(); }

// parts: d, its change, and the lensed gradients
void change_maps(const std::vector<Derivative::Field>& fields, View2<double> maps,
                 View2<const double> parts) {
  const ComplexRow d(parts, 0), change(parts, 2);
  for (const auto& [spin, map, gradient, turns] : fields) {
    const ComplexRow up(parts, 4 + gradient);
    if (spin == 0) {
      for (std::int64_t p = 0; p < maps.columns(); ++p) {
        maps[map][p] = -product(std::conj(shrunk(change[p], d[p])), up[p]).real();
      }
      continue;
    }
    const ComplexRow down(parts, 6 + gradient), lensed(parts, (turns ? 8 : 6) + gradient);
    const ComplexRow result(maps, map);
    for (std::int64_t p = 0; p < maps.columns(); ++p) {
      const Complex u = shrunk(change[p], d[p]);
      const double turn = turns ? spin * swept(d[p]) * cross(d[p], change[p]) : 0;
      result.set(p, turn * times_i(lensed[p]) -
                        0.5 * (product(std::conj(u), up[p]) + product(u, down[p])));
    }
  }
}

// parts: d, the lensed gradients, and from `first_map` on the maps
void add_up_gradient(const std::vector<Derivative::Field>& fields, int first_map,
                     View2<double> result, View2<const double> parts) {
  const ComplexRow d(parts, 0);
  const ComplexRow sum(result, 0);
  for (int row = 0; row < 2; ++row) std::ranges::fill(result[row], 0.0);
  for (const auto& [spin, map, gradient, turns] : fields) {
    const ComplexRow up(parts, 2 + gradient);
    if (spin == 0) {
      const double* r = parts[first_map + map].data();
      for (std::int64_t p = 0; p < result.columns(); ++p) sum.set(p, sum[p] - r[p] * up[p]);
      continue;
    }
    const ComplexRow down(parts, 4 + gradient), r(parts, first_map + map);
    for (std::int64_t p = 0; p < result.columns(); ++p) {
      sum.set(p,
              sum[p] - 0.5 * (product(std::conj(r[p]), up[p]) + product(r[p], std::conj(down[p]))));
    }
  }
  for (std::int64_t p = 0; p < result.columns(); ++p) sum.set(p, shrunk(sum[p], d[p]));
  for (const auto& [spin, map, gradient, turns] : fields) {
    if (!turns) continue;
    const ComplexRow lensed(parts, 6 + gradient), r(parts, first_map + map);
    for (std::int64_t p = 0; p < result.columns(); ++p) {
      sum.set(p, sum[p] - spin * swept(d[p]) * cross(r[p], lensed[p]) * times_i(d[p]));
    }
  }
}

}  // namespace

Derivative::Derivative(const Components<AlmIn>& fields, bool turns)
    : lmax_(std::max(fields.band_limit(), std::ranges::max(fields.spins) + 1)) {
  for (const int spin : fields.spins) {
    fields_.push_back({spin, maps_, static_cast<int>(sources_.size()), turns && spin > 0});
    // The operators eth and eth-bar, or with a step of 0 the field itself.
    const auto add = [&](int step, double sign) {
      std::vector<double> filter(lmax_ + 1);
      for (int l = spin; l <= lmax_; ++l) {
        filter[l] = step == 0 ? 1 : sign * std::sqrt((l - step * spin) * (l + step * spin + 1.0));
      }
      sources_.push_back(filtered("the field", fields.views[maps_], filter));
      sources_.push_back(
          filtered("the field", spin > 0 ? fields.views[maps_ + 1] : AlmIn(), filter));
      spins_.insert(spins_.end(), spin + step == 0 ? 2 : 1, spin + step);
    };
    // A scalar's map lacks the minus sign that the maps of a spin have.
    add(1, spin == 0 ? -1 : 1);
    if (spin > 0) add(-1, spin == 1 ? 1 : -1);
    if (fields_.back().turns) add(0, 1);
    maps_ += component_count(spin);
  }
}

MapStream Derivative::apply(const MapStream& lensed, const MapStream& d,
                            const MapStream& change) const {
  return changed({maps_}, stacked(stacked(d, change), lensed),
                 std::bind_front(change_maps, fields_));
}

MapStream Derivative::transposed(const MapStream& lensed, const MapStream& d,
                                 const MapStream& maps) const {
  return changed({2}, stacked(stacked(d, lensed), maps),
                 std::bind_front(add_up_gradient, fields_, 2 + lensed.components));
}

}  // namespace spinlens
