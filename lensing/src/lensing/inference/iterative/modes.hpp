#pragma once

#include <numeric>
#include <tuple>
#include <type_traits>
#include <vector>

#include "lensing/inference/filter/field_alms.hpp"

// Arithmetic on whole sets of coefficients, in one sweep through memory.
namespace spinlens {

/// The T, E and B of some maps. A field that is empty is zero, and stays so.
struct TebAlm : Teb<Alm> {
  TebAlm() = default;
  TebAlm(Stokes stokes, int lmax, bool has_b = true)
      : Teb{stokes.has_t() ? Alm(lmax) : Alm(), Alm(lmax), has_b ? Alm(lmax) : Alm()} {}

  [[nodiscard]] Components<AlmIn> in() const { return components<AlmIn>(*this); }
  [[nodiscard]] Components<AlmOut> out() { return components<AlmOut>(*this); }

 private:
  template <class View, class Self>
  static Components<View> components(Self& self) {
    RealFields<View> fields{{2, self.e, self.b}};
    if (!self.t.empty()) fields.list.insert(fields.list.begin(), {0, self.t});
    return Components<View>(fields);
  }
};

namespace modes {

// One order of a field, which is zero past its band limit.
template <class Field>
class Order {
 public:
  Order(Field& alm, int m) : last_(alm.lmax()), zeroth_(m <= last_ ? &alm(m, m) - m : nullptr) {}

  [[nodiscard]] Complex get(int l) const { return l <= last_ ? zeroth_[l] : 0; }
  void set(int l, Complex value) const {
    if constexpr (!std::is_const_v<Field>) {
      if (l <= last_) zeroth_[l] = value;
    }
  }

 private:
  int last_;
  ConstLike<Field, Complex>* zeroth_;
};

template <class Fields>
requires std::is_same_v<const Fields, const TebAlm>
class Order<Fields> {
 public:
  Order(Fields& teb, int m) : t_(teb.t, m), e_(teb.e, m), b_(teb.b, m) {}

  [[nodiscard]] Mode get(int l) const { return {t_.get(l), e_.get(l), b_.get(l)}; }
  void set(int l, const Mode& mode) const {
    t_.set(l, mode.t);
    e_.set(l, mode.e);
    b_.set(l, mode.b);
  }

 private:
  Order<ConstLike<Fields, Alm>> t_, e_, b_;
};

template <class Visit, class... Orders>
[[gnu::flatten]] double sum_of_order(int m, int lmax, const Visit& visit, const Orders... orders) {
  double sum = 0;
  for (int l = m; l <= lmax; ++l) {
    const auto update = [&](auto... values) {
      if constexpr (std::is_void_v<decltype(visit(l, values...))>) {
        visit(l, values...);
      } else {
        sum += visit(l, values...);
      }
      (orders.set(l, values), ...);
    };
    update(orders.get(l)...);
  }
  return m == 0 ? sum : 2 * sum;
}

}  // namespace modes

/// Calls visit(l, a Complex for each Alm and a Mode for each TebAlm) at every l and m, and stores
/// what it makes of those that are not const. It returns the sum of any results, over m < 0 too.
template <class Visit, class... Fields>
double for_each_mode(int lmax, const Execution& execution, const Visit& visit, Fields&... fields) {
  constexpr int kAtOnce = 16;
  std::vector<double> sums(lmax / kAtOnce + 1);
  parallel_for(std::ssize(sums), execution, [&](std::int64_t task, int) {
    const int first = static_cast<int>(task) * kAtOnce;
    for (int m = first; m < std::min(first + kAtOnce, lmax + 1); ++m) {
      sums[task] += modes::sum_of_order(m, lmax, visit, modes::Order<Fields>(fields, m)...);
    }
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

inline double dot(Complex a, Complex b) { return a.real() * b.real() + a.imag() * b.imag(); }

}  // namespace spinlens
