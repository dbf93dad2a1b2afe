#pragma once

#include <array>
#include <numbers>
#include <span>
#include <vector>

#include <spinlens/core/precision.hpp>

namespace spinlens {

inline constexpr int kMaxStencilWidth = 16;

/// A stage works in single precision only if it may be off by this much.
inline constexpr double kLeastSingleStage = 5e-7;

/// Where a field is wanted. A whole ring shares its taps in theta, so there a wide stencil costs
/// little and saves samples.
enum class Sampling { anywhere, on_rings };

/// The width of a Stencil and its number of samples, which are quick to find.
class StencilSize {
 public:
  /// Picks the cheapest width and length at which no frequency up to `lmax`, at any position, has a
  /// relative error above `epsilon`. Rounding sets a floor of about 2e-14. With the `power` in each
  /// degree, only the rms error of a field of that spectrum is bounded, which needs fewer samples.
  /// For cells of floats the width is 8, and `epsilon` is at least kLeastSingleStage.
  StencilSize(int lmax, double epsilon, Sampling sampling, std::span<const double> power = {},
              Precision precision = Precision::float64);

  /// A bound on the relative rms error of a field with this power in each degree.
  [[nodiscard]] double error(std::span<const double> power) const;

  /// 8, 12 or 16.
  [[nodiscard]] int width() const { return width_; }
  /// The number of samples on the circle. It is even, and at least twice the width.
  [[nodiscard]] int length() const { return length_; }
  /// The fewest samples that would do, were FFTs quick at every length.
  [[nodiscard]] int least_length() const { return least_length_; }
  [[nodiscard]] double cells_per_radian() const { return length_ / (2 * std::numbers::pi); }

 protected:
  /// The band limit's frequency, in cycles per cell.
  [[nodiscard]] double edge() const { return static_cast<double>(lmax_) / least_length_; }

 private:
  int lmax_;
  double rounding_;
  int width_ = 0;
  int least_length_ = 0;
  int length_ = 0;
};

/// A Kaiser-Bessel window, and a circle of samples fine enough to interpolate with it.
///
/// A position x, in cells, takes the cells from first = floor(x) + 1 - width / 2 on. With
/// t = 2 (x - floor(x)) - 1, tap i has the weight even_i(t^2) + t odd_i(t^2), and tap
/// width - 1 - i the same with -t.
class Stencil : public StencilSize {
 public:
  Stencil(int lmax, double epsilon, Sampling sampling, std::span<const double> power = {},
          Precision precision = Precision::float64);

  /// What undoes the window's damping of frequencies 0 to count - 1, on a circle of `length`.
  [[nodiscard]] std::vector<double> correction(int count, int length) const;

  struct Taps {
    int first;
    int count;
    std::array<double, kMaxStencilWidth + 1> weight;
  };
  [[nodiscard]] Taps taps(double cells) const;

  /// The window's own slope interpolates badly. But averaged over one cell, its slope is the
  /// difference of two of its values, so a field's slope comes out as accurate as its values.
  /// These are the correction for that smoothed window, and its taps for the value and for the
  /// slope per cell. They reach half a cell further on either side.
  [[nodiscard]] std::vector<double> smoothed_correction(int count, int length) const;
  [[nodiscard]] std::array<Taps, 2> smoothed_taps(double cells) const;

  /// (term, tap < width / 2, even | odd), highest power first.
  [[nodiscard]] const std::vector<double>& polynomials() const { return polynomials_; }
  [[nodiscard]] int terms() const { return static_cast<int>(polynomials_.size()) / width(); }

 private:
  [[nodiscard]] long double window(long double cells) const;
  [[nodiscard]] long double transform(long double cycles_per_cell) const;
  void fit_polynomials(long double tolerance);

  long double beta_;
  std::vector<double> polynomials_;
};

}  // namespace spinlens
