#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/parallel.hpp>
#include <spinlens/core/transform.hpp>

#include "core/engine/grid_transform.hpp"
#include "core/transforms/checks.hpp"

// A complex field travels as two real components: a spin pair, or two scalars. With
// a'_lm = (-1)^m conj(a_l,-m), their coefficients are
//
//     E = sign (a + a') / 2        B = turn (a - a') / 2i
//
// where sign = turn = +1 for spin 0 and -1 for a positive spin. The conjugate of a field of spin
// -s has spin s and the coefficients (-1)^s a', so it is the conjugate that goes through the pass.

namespace spinlens {
namespace {

template <class Part, class Value>
MapView<Part> complex_maps(View2<Value> maps) {
  return {View2(reinterpret_cast<Part*>(maps.data()), maps.rows(), 2 * maps.columns(),
                2 * maps.stride()),
          2};
}

class ComplexFields {
 public:
  ComplexFields(std::span<const int> spins, std::size_t coefficients) : spins_(spins) {
    if (spins.empty() || coefficients % spins.size() != 0) {
      throw std::invalid_argument(fmt::format("{} coefficients cannot be shared among {} spins",
                                              coefficients, spins.size()));
    }
    lmax_ = spin_alm_lmax(static_cast<std::int64_t>(coefficients / spins.size()));
    for (const int spin : spins) {
      check_spin(spin, lmax_);
      pass_spins_.insert(pass_spins_.end(), spin == 0 ? 2 : 1, spin);
    }
  }

  [[nodiscard]] int lmax() const { return lmax_; }
  [[nodiscard]] std::span<const int> pass_spins() const { return pass_spins_; }

  void read(const Complex* alms, int component, int m, std::span<Complex> column) const {
    const Complex* alm = alms + component / 2 * spin_alm_size(lmax_);
    const double scale = 0.5 * factor(component);
    const bool is_curl = component % 2 != 0;
    const double mirror = (m % 2 != 0) == is_curl ? 1 : -1;
    for (int l = m; l <= lmax_; ++l) {
      prefetch(alm, l, m);
      const Complex sum =
          scale * (alm[spin_alm_index(l, m)] + mirror * std::conj(alm[spin_alm_index(l, -m)]));
      column[l - m] = is_curl ? Complex(sum.imag(), -sum.real()) : sum;
    }
  }

  // The components arrive apart. E waits in the place of +m and B in that of -m, or both in one
  // number for m = 0, until combine() is called.
  void park(Complex* alms, int component, int m, std::span<const Complex> column) const {
    Complex* alm = alms + component / 2 * spin_alm_size(lmax_);
    const int part = component % 2;
    for (int l = m; l <= lmax_; ++l) {
      if (m == 0) {
        reinterpret_cast<double*>(alm + spin_alm_index(l, 0))[part] = column[l].real();
      } else {
        prefetch(alm, l, m);
        alm[spin_alm_index(l, part == 0 ? m : -m)] = column[l - m];
      }
    }
  }

  void combine(Complex* alms, const Execution& execution) const {
    parallel_for(std::ssize(spins_) * (lmax_ + 1), execution, [&](std::int64_t task, int) {
      const int field = static_cast<int>(task / (lmax_ + 1));
      const int l = static_cast<int>(task % (lmax_ + 1));
      Complex* alm = alms + field * spin_alm_size(lmax_) + spin_alm_index(l, 0);
      if (l < std::abs(spins_[field])) {
        std::fill(alm - l, alm + l + 1, Complex{});
        return;
      }
      const double sign = factor(2 * field);
      const double turn = factor(2 * field + 1);
      alm[0] = {sign * alm[0].real(), turn * alm[0].imag()};
      for (int m = 1; m <= l; ++m) {
        const Complex e = sign * alm[m];
        const Complex ib = turn * Complex(-alm[-m].imag(), alm[-m].real());
        alm[m] = e + ib;
        alm[-m] = (m % 2 == 0 ? 1.0 : -1.0) * std::conj(e - ib);
      }
    });
  }

 private:
  // `sign` for a field's first component and `turn` for its second.
  [[nodiscard]] double factor(int component) const {
    const int spin = spins_[component / 2];
    if (spin >= 0) return spin == 0 ? 1 : -1;
    return (spin % 2 != 0) == (component % 2 == 0) ? 1 : -1;
  }

  // Each degree of a column lies in another page, where the hardware does not look ahead.
  void prefetch(const Complex* alm, int l, int m) const {
    constexpr int kAhead = 16;
    const Complex* later = alm + spin_alm_index(std::min(l + kAhead, lmax_), 0);
    __builtin_prefetch(later + m);
    __builtin_prefetch(later - m);
  }

  std::span<const int> spins_;
  std::vector<int> pass_spins_;
  int lmax_ = 0;
};

}  // namespace

int spin_alm_lmax(std::int64_t size) {
  if (size < 1 || size > spin_alm_size(kMaxBandLimit)) {
    throw std::invalid_argument(fmt::format(
        "{} coefficients of a complex field fit no band limit from 0 to {}", size, kMaxBandLimit));
  }
  const int lmax = static_cast<int>(std::sqrt(static_cast<double>(size))) - 1;
  if (spin_alm_size(lmax) != size) {
    throw std::invalid_argument(fmt::format(
        "{} coefficients of a complex field fit no band limit: lmax {} has {} and lmax {} has {}",
        size, lmax, spin_alm_size(lmax), lmax + 1, spin_alm_size(lmax + 1)));
  }
  return lmax;
}

void synthesis(std::span<const Complex> alms, std::span<const int> spins, const Geometry& grid,
               std::span<Complex> maps, const TransformOptions& options,
               const Execution& execution) {
  check_transform_options(options);
  const ComplexFields fields(spins, alms.size());
  check_map_size(maps.size(), spins.size(), grid);
  check_finite(alms, "the coefficients", execution);
  if (maps.empty()) return;

  std::vector<AlmSource> sources;
  sources.reserve(2 * spins.size());
  for (int c = 0; c < 2 * std::ssize(spins); ++c) {
    sources.emplace_back(std::bind_front(&ComplexFields::read, &fields, alms.data(), c));
  }
  GridTransform(fields.lmax(), grid, options)
      .synthesize(fields.pass_spins(), sources,
                  complex_maps<double>(View2(maps, std::ssize(spins))), execution);
}

void analysis(std::span<const Complex> maps, std::span<const int> spins, const Equiangular& grid,
              std::span<Complex> alms, const TransformOptions& options,
              const Execution& execution) {
  check_transform_options(options);
  const ComplexFields fields(spins, alms.size());
  const Geometry geometry(grid);
  check_map_size(maps.size(), spins.size(), geometry);
  check_analysis_grid(geometry, fields.lmax());
  check_finite(maps, "the maps", execution);

  std::vector<AlmSink> sinks;
  sinks.reserve(2 * spins.size());
  for (int c = 0; c < 2 * std::ssize(spins); ++c) {
    sinks.emplace_back(std::bind_front(&ComplexFields::park, &fields, alms.data(), c));
  }
  GridTransform(fields.lmax(), geometry, options)
      .analyze(fields.pass_spins(), complex_maps<const double>(View2(maps, std::ssize(spins))),
               sinks, execution);
  fields.combine(alms.data(), stage(execution, 1, 1));
}

}  // namespace spinlens
