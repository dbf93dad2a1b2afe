#include "core/harmonics/alm_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/core/finite.hpp>

#include "core/base/products.hpp"

namespace spinlens {
namespace {

void drop_imaginary_parts(std::span<Complex> column) {
  for (Complex& value : column) value.imag(0);
}

// Returns the part of the column that the field reaches, and zeroes the rest.
std::span<Complex> pad_column(AlmView alm, int m, std::span<Complex> column) {
  const auto held =
      column.first(std::clamp<std::int64_t>(alm.lmax() + 1 - m, 0, std::ssize(column)));
  std::fill(held.end(), column.end(), Complex{});
  return held;
}

}  // namespace

void check_band_limit(int lmax) {
  if (lmax < 0 || lmax > kMaxBandLimit) {
    throw std::invalid_argument(
        fmt::format("the band limit is {}, but must lie in [0, {}]", lmax, kMaxBandLimit));
  }
}

void check_spin(int spin, int lmax) {
  if (spin < -lmax || spin > lmax) {
    throw std::invalid_argument(
        fmt::format("spin {} does not fit the band limit {}: |spin| is at most lmax", spin, lmax));
  }
}

template <class View>
Components<View>::Components(const RealFields<View>& fields) {
  for (const RealField<View>& field : fields.list) {
    if (field.spin < 0) {
      throw std::invalid_argument(
          fmt::format("a real field's spin is {}, but must not be negative", field.spin));
    }
    if (field.spin == 0 && !field.curl.empty()) {
      throw std::invalid_argument("a field of spin 0 has no curl part, but one was given");
    }
    spins.push_back(field.spin);
    views.push_back(field.gradient);
    if (field.spin > 0) views.push_back(field.curl);
  }
  if (spins.empty()) throw std::invalid_argument("no field has any coefficients");
}

template <class View>
int Components<View>::band_limit() const {
  int lmax = -1;
  for (const View& view : views) lmax = std::max(lmax, view.lmax());
  if (lmax < 0) throw std::invalid_argument("no field has any coefficients");
  return lmax;
}

template <class View>
void Components<View>::check(int lmax, const Execution& execution) const {
  for (const int spin : spins) check_spin(spin, lmax);
  for (std::size_t i = 0; i < views.size(); ++i) {
    if constexpr (std::is_same_v<View, AlmView>) {
      if (views[i].lmax() > lmax) {
        throw std::invalid_argument(fmt::format(
            "component {} reaches l = {}, past the band limit {}", i, views[i].lmax(), lmax));
      }
      check_finite(views[i].values(), fmt::format("the coefficients of component {}", i),
                   execution);
    } else if (!views[i].empty() && views[i].lmax() != lmax) {
      throw std::invalid_argument(fmt::format(
          "an analysis has one band limit, but the fields have {} and {}", views[i].lmax(), lmax));
    }
  }
}

template struct Components<AlmView>;
template struct Components<AlmRef>;

AlmSource source_of(AlmView alm) {
  return [alm](int m, std::span<Complex> column) {
    const std::span<Complex> held = pad_column(alm, m, column);
    if (!held.empty()) std::copy_n(&alm(m, m), held.size(), held.begin());
    if (m == 0) drop_imaginary_parts(column);
  };
}

AlmSource filtered(std::string name, AlmView alm, std::vector<double> filter) {
  return
      [name = std::move(name), alm, filter = std::move(filter)](int m, std::span<Complex> column) {
        const std::span<Complex> held = pad_column(alm, m, column);
        if (held.empty()) return;
        const std::span given(&alm(m, m), held.size());
        scale(std::span(filter).subspan(m, held.size()), given.data(), held.data());
        // Only a column with a NaN, or with a number as large as healpy's UNSEEN, needs a closer
        // look.
        const bool is_plain = sum_of_squares(given) + sum_of_squares(held) < 1e58;
        for (int l = m; !is_plain && l < m + std::ssize(held); ++l) {
          if (filter[l] == 0) {
            held[l - m] = 0;
          } else if (!std::isfinite(held[l - m].real() + held[l - m].imag()) ||
                     is_unseen(alm(l, m).real())) {
            throw std::invalid_argument(fmt::format(
                "the {} coefficient at l = {}, m = {} is {}{:+}i, which is not a usable number",
                name, l, m, alm(l, m).real(), alm(l, m).imag()));
          }
        }
        if (m == 0) drop_imaginary_parts(column);
      };
}

AlmSource sum_of(std::vector<AlmSource> terms) {
  if (terms.empty()) return source_of({});
  return [terms = std::move(terms)](int m, std::span<Complex> column) {
    terms.front()(m, column);
    for (const AlmSource& term : std::span(terms).subspan(1)) {
      std::vector<Complex> more(column.size());
      term(m, more);
      for (std::size_t i = 0; i < column.size(); ++i) column[i] += more[i];
    }
  };
}

AlmSink sink_of(AlmRef alm, Write mode) {
  return [alm, mode](int m, std::span<Complex> column) {
    if (m > alm.lmax()) return;
    if (m == 0) drop_imaginary_parts(column);
    Complex* out = &alm(m, m);
    for (int i = 0; i < std::min<std::int64_t>(alm.lmax() + 1 - m, std::ssize(column)); ++i) {
      out[i] = mode == Write::add ? out[i] + column[i] : column[i];
    }
  };
}

AlmSink filtered(AlmSink sink, std::vector<double> filter) {
  return [sink = std::move(sink), filter = std::move(filter)](int m, std::span<Complex> column) {
    for (std::size_t i = 0; i < column.size(); ++i) column[i] *= filter[m + i];
    sink(m, column);
  };
}

std::vector<AlmSource> sources_of(std::span<const AlmView> views) {
  std::vector<AlmSource> sources;
  for (const AlmView& view : views) sources.push_back(source_of(view));
  return sources;
}

std::vector<AlmSink> sinks_of(std::span<const AlmRef> views, Write mode) {
  std::vector<AlmSink> sinks;
  for (const AlmRef& view : views) sinks.push_back(sink_of(view, mode));
  return sinks;
}

}  // namespace spinlens
