#include "core/harmonics/alm_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/core/device.hpp>
#include <spinlens/core/finite.hpp>

#include "core/base/products.hpp"

namespace spinlens {
namespace {

void drop_imaginary_parts(std::span<Complex> column) {
  for (Complex& value : column) value.imag(0);
}

// Returns the part of the column that the field reaches, and zeroes the rest.
std::span<Complex> pad_column(AlmIn alm, int m, std::span<Complex> column) {
  const auto held =
      column.first(std::clamp<std::int64_t>(alm.lmax() + 1 - m, 0, std::ssize(column)));
  std::fill(held.end(), column.end(), Complex{});
  return held;
}

// `given` may be `held` itself.
void apply_filter(const StoredSource& source, int m, std::span<const Complex> given,
                  std::span<Complex> held) {
  const auto& [name, alm, filter] = source;
  const double given_power = sum_of_squares(given);
  if (given.data() == held.data()) {
    for (std::size_t i = 0; i < held.size(); ++i) held[i] *= filter[m + i];
  } else {
    scale(std::span(filter).subspan(m, held.size()), given.data(), held.data());
  }
  // Only a column with a NaN, or with a number as large as healpy's UNSEEN, needs a closer look.
  const bool is_plain = given_power + sum_of_squares(held) < 1e58;
  for (int l = m; !is_plain && l < m + std::ssize(held); ++l) {
    if (filter[l] == 0) {
      held[l - m] = 0;
    } else if (!std::isfinite(held[l - m].real() + held[l - m].imag()) ||
               is_unseen(alm(l, m).real())) {
      throw std::invalid_argument(fmt::format(
          "the {} coefficient at l = {}, m = {} is {}{:+}i, which is not a usable number", name, l,
          m, alm(l, m).real(), alm(l, m).imag()));
    }
  }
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
    if constexpr (std::is_same_v<View, AlmIn>) {
      if (views[i].lmax() > lmax) {
        throw std::invalid_argument(fmt::format(
            "component {} reaches l = {}, past the band limit {}", i, views[i].lmax(), lmax));
      }
      const std::string what = fmt::format("the coefficients of component {}", i);
      views[i].visit([&](const auto& alm) { check_finite(alm.values(), what, execution); });
    } else if (!views[i].empty() && views[i].lmax() != lmax) {
      throw std::invalid_argument(fmt::format(
          "an analysis has one band limit, but the fields have {} and {}", views[i].lmax(), lmax));
    }
  }
}

template struct Components<AlmIn>;
template struct Components<AlmOut>;

std::span<const Complex> column_of(const AlmIn& alm, int m, std::span<Complex> room) {
  if (room.empty()) return {};
  if (const AlmView* doubles = alm.doubles()) return {&(*doubles)(m, m), room.size()};
  widen(parts_of(std::span(&(*alm.floats())(m, m), room.size())), parts_of(room).data());
  return room;
}

void round_result(std::span<const double> values, float* out) {
  if (narrow(values, out)) return;
  throw std::invalid_argument("a result is too large for float32. Scale the input, or use float64");
}

void check_fits_floats(double largest) {
  float rounded = 0;
  round_result({&largest, 1}, &rounded);
}

Alm copy_of(AlmIn alm) {
  if (alm.empty()) return {};
  Alm copy(alm.lmax());
  alm.visit([&](const auto& own) {
    const auto values = own.values();
    if (!is_on_gpu(values.data())) {
      std::ranges::copy(values, copy.values().begin());
      return;
    }
    Buffer<typename decltype(values)::value_type> fetched(values.size());
    copy_from_gpu(fetched.data(), values.data(), values.size_bytes());
    std::ranges::copy(fetched, copy.values().begin());
  });
  return copy;
}

void StoredSource::operator()(int m, std::span<Complex> column) const {
  const std::span<Complex> held = pad_column(alm, m, column);
  if (held.empty()) return;
  const std::span<const Complex> given = column_of(alm, m, held);
  if (filter.empty()) {
    if (given.data() != held.data()) std::ranges::copy(given, held.begin());
  } else {
    apply_filter(*this, m, given, held);
  }
  if (m == 0) drop_imaginary_parts(column);
}

AlmSource source_of(AlmIn alm) { return StoredSource{{}, alm}; }

AlmSource filtered(std::string name, AlmIn alm, std::vector<double> filter) {
  return StoredSource{std::move(name), alm, std::move(filter)};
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

void StoredSink::operator()(int m, std::span<Complex> column) const {
  if (m > alm.lmax()) return;
  if (m == 0) drop_imaginary_parts(column);
  const auto kept = column.first(std::min<std::size_t>(alm.lmax() + 1 - m, column.size()));
  for (int i = 0; mode == Write::add && i < std::ssize(kept); ++i) kept[i] += alm(m + i, m);
  if (const AlmRef* doubles = alm.doubles()) {
    std::ranges::copy(kept, &(*doubles)(m, m));
  } else {
    round_result(parts_of(kept), reinterpret_cast<float*>(&(*alm.floats())(m, m)));
  }
}

AlmSink sink_of(AlmOut alm, Write mode) { return StoredSink{alm, mode}; }

AlmSink filtered(AlmSink sink, std::vector<double> filter) {
  return [sink = std::move(sink), filter = std::move(filter)](int m, std::span<Complex> column) {
    for (std::size_t i = 0; i < column.size(); ++i) column[i] *= filter[m + i];
    sink(m, column);
  };
}

std::vector<AlmSource> sources_of(std::span<const AlmIn> views) {
  std::vector<AlmSource> sources;
  for (const AlmIn& view : views) sources.push_back(source_of(view));
  return sources;
}

std::vector<AlmSink> sinks_of(std::span<const AlmOut> views, Write mode) {
  std::vector<AlmSink> sinks;
  for (const AlmOut& view : views) sinks.push_back(sink_of(view, mode));
  return sinks;
}

}  // namespace spinlens
