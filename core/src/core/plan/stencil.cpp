#include "core/plan/stencil.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/cpu/fft/fft.hpp"

namespace spinlens {
namespace {

constexpr long double kLongPi = std::numbers::pi_v<long double>;

// The window's transform is sinh(r) / r with r^2 = beta^2 - (pi width frequency)^2, and turns into
// sin(r) / r beyond. This beta puts the first alias of the band's edge where that has fallen to the
// height of its first side lobe.
long double best_beta(int width, long double edge) {
  const long double alias = kLongPi * width * (1 - edge);
  return std::sqrt(alias * alias - 6.5L);
}

template <class Real>
Real lobe(Real beta, int width, Real frequency) {
  const Real a = std::numbers::pi_v<Real> * width * frequency;
  const Real r = std::sqrt(beta * beta - a * a);
  return std::sinh(r) / r;
}

// All aliases together stay under this, and rounding grows by a frequency's damping.
constexpr double kAliases = 0.4;

// Rounding allows no smaller error.
constexpr double kFloor = 2e-14;

// The power in each of a few equal bands of degrees, as shares of the whole. None for no power.
std::vector<double> shares_in_bands(std::span<const double> power, int lmax) {
  constexpr std::size_t kBands = 48;
  const double total = std::accumulate(power.begin(), power.end(), 0.0);
  if (!(total > 0) || !std::isfinite(total)) return {};
  std::vector<double> shares(kBands);
  for (std::size_t l = 0; l < power.size(); ++l) {
    shares[std::min(l * kBands / std::max(lmax, 1), kBands - 1)] += power[l] / total;
  }
  return shares;
}

// A harmonic of degree l has wave numbers up to l along one axis, and then up to l / sqrt(2) along
// the other. At the band limit the second is of no account.
double rms_error(int width, double edge, std::span<const double> shares, double rounding) {
  const auto beta = static_cast<double>(best_beta(width, edge));
  const double undamped = kAliases + rounding * lobe(beta, width, 0.0);
  const auto error_at = [&](double frequency) { return undamped / lobe(beta, width, frequency); };
  if (shares.empty()) return error_at(edge);
  double square = 0;
  for (std::size_t band = 0; band < shares.size(); ++band) {
    const double top = edge * static_cast<double>(band + 1) / static_cast<double>(shares.size());
    const double error = error_at(top) + error_at(top / std::numbers::sqrt2);
    square += shares[band] * error * error;
  }
  return std::sqrt(square);
}

}  // namespace

StencilSize::StencilSize(int lmax, double epsilon, Sampling sampling, std::span<const double> power,
                         Precision precision)
    : lmax_(lmax), rounding_(precision == Precision::float32 ? 8e-8 : 4e-16) {
  // Past this oversampling, four more taps cost less than the larger FFTs and tables. But they
  // magnify the rounding more than floats can bear.
  const double most_oversampling = sampling == Sampling::on_rings ? 1.25 : 1.8;
  constexpr double kLeastOversampling = 1.15;
  epsilon = std::max(epsilon, kFloor);
  const std::vector<double> shares = shares_in_bands(power, lmax);
  for (width_ = 8; precision == Precision::float64 && width_ < kMaxStencilWidth; width_ += 4) {
    if (rms_error(width_, 0.5 / most_oversampling, shares, rounding_) <= epsilon) break;
  }
  least_length_ = std::max(2 * width_, static_cast<int>(2 * kLeastOversampling * lmax));
  // The length rises in steps of 1%, at first many at a time.
  const auto raised = [&](int steps) {
    int length = least_length_;
    for (; steps > 0; --steps) length += length / 100 + 1;
    return length;
  };
  for (const int steps : {9, 3, 1}) {
    while (rms_error(width_, static_cast<double>(lmax) / raised(steps - 1), shares, rounding_) >
           epsilon) {
      least_length_ = raised(steps);
    }
  }
  length_ = quick_complex_length(least_length_);
}

double StencilSize::error(std::span<const double> power) const {
  return rms_error(width_, edge(), shares_in_bands(power, lmax_), rounding_);
}

Stencil::Stencil(int lmax, double epsilon, Sampling sampling, std::span<const double> power,
                 Precision precision)
    : StencilSize(lmax, epsilon, sampling, power, precision), beta_(best_beta(width(), edge())) {
  // An error in the window's values is magnified as its aliases are.
  fit_polynomials(0.1L * kAliases * width() * std::max(epsilon, kFloor) / error(power));
}

long double Stencil::window(long double cells) const {
  const long double z = 2 * cells / width();
  const long double quarter_square = beta_ * beta_ * (1 - z * z) / 4;
  long double bessel = 1;
  long double term = 1;
  for (int n = 1; term > 1e-21L * bessel; ++n) {
    term *= quarter_square / (n * n);
    bessel += term;
  }
  return bessel;
}

long double Stencil::transform(long double cycles_per_cell) const {
  return width() * lobe(beta_, width(), cycles_per_cell);
}

// Cuts each tap's Chebyshev series where the rest, over all taps, is below the tolerance.
void Stencil::fit_polynomials(long double tolerance) {
  constexpr int kNodes = 20;
  using Series = std::array<long double, kNodes>;
  std::vector<Series> chebyshev(width() / 2, Series{});
  for (int node = 0; node < kNodes; ++node) {
    const long double t = std::cos(kLongPi * (node + 0.5L) / kNodes);
    Series basis{1, t};
    for (int n = 2; n < kNodes; ++n) basis[n] = 2 * t * basis[n - 1] - basis[n - 2];
    for (int tap = 0; tap < width() / 2; ++tap) {
      const long double share = 2 * window(tap + 0.5L - 0.5L * (width() + t)) / kNodes;
      chebyshev[tap][0] += share / 2;
      for (int n = 1; n < kNodes; ++n) chebyshev[tap][n] += share * basis[n];
    }
  }

  int count = kNodes;
  for (long double dropped = 0; count > 4; count -= 2) {
    for (const Series& series : chebyshev) {
      dropped += 2 * (std::abs(series[count - 1]) + std::abs(series[count - 2]));
    }
    if (dropped > tolerance) break;
  }

  std::vector<Series> powers(count, Series{});  // The monomials of each Chebyshev polynomial
  powers[0][0] = powers[1][1] = 1;
  for (int n = 2; n < count; ++n) {
    for (int p = 0; p <= n; ++p) {
      powers[n][p] = (p > 0 ? 2 * powers[n - 1][p - 1] : 0) - powers[n - 2][p];
    }
  }
  const long double norm = transform(0);
  for (int power = count - 2; power >= 0; power -= 2) {
    for (const Series& series : chebyshev) {
      for (const int p : {power, power + 1}) {
        long double sum = 0;
        for (int n = p; n < count; ++n) sum += series[n] * powers[n][p];
        polynomials_.push_back(static_cast<double>(sum / norm));
      }
    }
  }
}

std::vector<double> Stencil::correction(int count, int length) const {
  // sinh(beta) r / (beta sinh(r)). exp(-2 r) is far below the aliasing error, which is exp(-r).
  const auto beta = static_cast<double>(beta_);
  std::vector<double> factors(count);
  for (int k = 0; k < count; ++k) {
    const double a = std::numbers::pi * width() * k / length;
    const double r = std::sqrt(beta * beta - a * a);
    factors[k] = std::exp(a * a / (beta + r)) * r / beta;
  }
  return factors;
}

Stencil::Taps Stencil::taps(double cells) const {
  const double whole = std::floor(cells);
  const double t = 2 * (cells - whole) - 1;
  Taps result{static_cast<int>(whole) + 1 - width() / 2, width(), {}};
  for (int tap = 0; tap < width() / 2; ++tap) {
    double even = 0;
    double odd = 0;
    for (int term = 0; term < terms(); ++term) {
      even = even * (t * t) + polynomials_[term * width() + 2 * tap];
      odd = odd * (t * t) + polynomials_[term * width() + 2 * tap + 1];
    }
    result.weight[tap] = even + t * odd;
    result.weight[width() - 1 - tap] = even - t * odd;
  }
  return result;
}

std::vector<double> Stencil::smoothed_correction(int count, int length) const {
  std::vector<double> factors = correction(count, length);
  for (int k = 1; k < count; ++k) {
    const double angle = std::numbers::pi * k / length;
    factors[k] *= angle / std::sin(angle);
  }
  return factors;
}

// The cell that ends half a cell ahead covers each tap's polynomial from -1 to t, and the next
// tap's from t to 1.
std::array<Stencil::Taps, 2> Stencil::smoothed_taps(double cells) const {
  const double end = cells + 0.5;
  const double t = 2 * (end - std::floor(end)) - 1;
  const Taps ahead = taps(end);
  Taps value{ahead.first - 1, width() + 1, {}};
  Taps slope = value;
  for (int tap = 0; tap < width(); ++tap) {
    const int half = std::min(tap, width() - 1 - tap);
    double even = 0;  // The integrals from 0 to t, over t and over t^2
    double odd = 0;
    double whole_even = 0;  // And from 0 to 1
    double whole_odd = 0;
    for (int term = 0; term < terms(); ++term) {
      const int power = 2 * (terms() - 1 - term);
      const double a = polynomials_[term * width() + 2 * half] / (power + 1);
      const double b = polynomials_[term * width() + 2 * half + 1] / (power + 2);
      even = even * (t * t) + a;
      odd = odd * (t * t) + b;
      whole_even += a;
      whole_odd += b;
    }
    const double from_middle = t * even + (tap == half ? 1 : -1) * (t * t * odd - whole_odd);
    value.weight[tap + 1] += (whole_even + from_middle) / 2;
    value.weight[tap] += (whole_even - from_middle) / 2;
    slope.weight[tap + 1] += ahead.weight[tap];
    slope.weight[tap] -= ahead.weight[tap];
  }
  return {value, slope};
}

}  // namespace spinlens
