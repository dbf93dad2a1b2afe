#include "core/harmonics/gauss_legendre.hpp"

#include <cmath>
#include <complex>
#include <numbers>

namespace spinlens {
namespace {

using Wide = long double;
constexpr Wide kWidePi = std::numbers::pi_v<Wide>;

// P_n(cos theta) and its derivative in theta.
struct Legendre {
  Wide value;
  Wide slope;
};

// The recursion runs on differences, which keep their digits near the pole.
Legendre by_recursion(int n, Wide theta) {
  const Wide drop = 2 * std::pow(std::sin(theta / 2), 2);
  Wide value = 1;
  Wide change = 0;
  for (int l = 0; l < n; ++l) {
    change = (l * change - (2 * l + 1) * drop * value) / (l + 1);
    value += change;
  }
  return {value, n * (change - drop * value) / std::sin(theta)};
}

// Stieltjes's series, whose terms fall as j! / (2 n sin(theta))^j. `norm` is its leading factor.
Legendre by_series(int n, Wide theta, Wide norm) {
  const Wide sine = std::sin(theta);
  const Wide cotangent = std::cos(theta) / sine;
  std::complex<Wide> term =
      std::polar(norm / std::sqrt(2 * sine), (n + 0.5L) * theta - kWidePi / 4);
  const Wide negligible = 1e-40L * std::norm(term);
  Legendre sum{};
  for (Wide half = 0.5L; std::norm(term) > negligible; ++half) {
    sum.value += term.real();
    sum.slope -= (n + half) * term.imag() + half * cotangent * term.real();
    term *= half * half / (2 * (half + 0.5L) * (n + half + 1)) * std::complex<Wide>(1, -cotangent);
  }
  return sum;
}

}  // namespace

std::vector<GaussNode> gauss_legendre_nodes(int n) {
  constexpr int kPolarNodes = 12;  // Beyond these, the series reaches rounding before it diverges
  Wide norm = 4 / kWidePi;
  for (int j = 1; j <= n; ++j) norm *= j / (j + 0.5L);

  std::vector<GaussNode> nodes(n);
  for (int i = 0; 2 * i < n; ++i) {
    // Newton's method, from Tricomi's estimate of the root.
    const Wide half = n + 0.5L;
    Wide theta = kWidePi * (i + 0.75L) / half;
    theta += 1 / (8 * half * half * std::tan(theta));
    Wide step = 0;
    Legendre legendre{};
    do {
      legendre = i < kPolarNodes ? by_recursion(n, theta) : by_series(n, theta, norm);
      step = -legendre.value / legendre.slope;
      theta += step;
    } while (std::abs(step) * n > 1e-9L);
    const Wide slope = legendre.slope * (1 - step / std::tan(theta));
    const GaussNode north{static_cast<double>(theta), static_cast<double>(std::sin(theta)),
                          static_cast<double>(std::cos(theta)),
                          static_cast<double>(2 / (slope * slope))};
    nodes[n - 1 - i] = {static_cast<double>(kWidePi - theta), north.sin_theta, -north.cos_theta,
                        north.weight};
    nodes[i] = north;
  }
  return nodes;
}

}  // namespace spinlens
