#pragma once

#include <complex>
#include <concepts>
#include <span>
#include <type_traits>
#include <variant>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

/// What an operator computes in. With float32, each stage whose share of `epsilon` allows it works
/// in single precision. The arrays of a call may have either precision, whichever this is.
enum class Precision { float64, float32 };

/// The least `epsilon` of float32, and the one to take by default.
inline constexpr double kMinSingleEpsilon = 2e-6;
inline constexpr double kSingleEpsilon = 1e-5;

/// `Single`, with the constness of T.
template <class T, class Single>
using ConstLike = std::conditional_t<std::is_const_v<T>, const Single, Single>;

/// A view of doubles or of floats. Whatever converts to either view converts to this.
template <class Doubles, class Floats>
class EitherView {
 public:
  EitherView() = default;
  // NOLINTBEGIN(bugprone-forwarding-reference-overload): neither takes an EitherView.
  template <std::convertible_to<Doubles> View>
  EitherView(View&& view) : view_(static_cast<Doubles>(view)) {}
  template <std::convertible_to<Floats> View>
  EitherView(View&& view) : view_(static_cast<Floats>(view)) {}
  // NOLINTEND(bugprone-forwarding-reference-overload)

  /// Null in the other precision.
  [[nodiscard]] const Doubles* doubles() const { return std::get_if<Doubles>(&view_); }
  [[nodiscard]] const Floats* floats() const { return std::get_if<Floats>(&view_); }
  template <class Visit>
  [[nodiscard]] decltype(auto) visit(const Visit& call) const {
    return std::visit(call, view_);
  }

 private:
  std::variant<Doubles, Floats> view_;
};

template <class T>
struct AnyAlm : EitherView<AlmSpan<T>, AlmSpan<ConstLike<T, std::complex<float>>>> {
  using EitherView<AlmSpan<T>, AlmSpan<ConstLike<T, std::complex<float>>>>::EitherView;

  [[nodiscard]] int lmax() const {
    return this->visit([](const auto& alm) { return alm.lmax(); });
  }
  [[nodiscard]] bool empty() const { return lmax() < 0; }
  Complex operator()(int l, int m) const {
    return this->visit([=](const auto& alm) { return Complex(alm(l, m)); });
  }
};

template <class T>
struct AnyMaps : EitherView<View2<T>, View2<ConstLike<T, float>>> {
  using EitherView<View2<T>, View2<ConstLike<T, float>>>::EitherView;
  /// As the constructors of View2.
  AnyMaps(std::span<T> values, std::int64_t rows) : AnyMaps(View2(values, rows)) {}
  AnyMaps(std::span<ConstLike<T, float>> values, std::int64_t rows)
      : AnyMaps(View2(values, rows)) {}
  template <class Real>
  AnyMaps(Real* data, std::int64_t rows, std::int64_t columns, std::int64_t stride)
      : AnyMaps(View2(data, rows, columns, stride)) {}

  [[nodiscard]] std::int64_t rows() const {
    return this->visit([](const auto& maps) { return maps.rows(); });
  }
  [[nodiscard]] std::int64_t columns() const {
    return this->visit([](const auto& maps) { return maps.columns(); });
  }
};

/// The coefficients and the maps that operators read, and those that they write. A result that does
/// not fit the range of floats throws std::invalid_argument.
using AlmIn = AnyAlm<const Complex>;
using AlmOut = AnyAlm<Complex>;
using MapsIn = AnyMaps<const double>;
using MapsOut = AnyMaps<double>;

}  // namespace spinlens
