// With x = l (l + 1), lensing turns d^l_ab in a correlation function into
//
//     exp(-x sigma^2 / 2) sum over n of I_n(x C_gl,2 / 2) d^l_(a+n)(b-n),
//
// and the terms here are those of the Bessel functions' power series. At low l, |n| of the factors
// x are really the ladder factors from spin a to a + n and from b to b - n.

#include "lensing/theory/series.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "lensing/theory/wigner.hpp"

namespace spinlens::theory {
namespace {

double source_spectrum(const Spectra& cl, Correlation correlation, int spin, int l) {
  if (correlation == kTemperature) return cl.tt[l];
  if (l < spin) return 0;
  if (correlation == kCross) return cl.te[l];
  return correlation == kPlus ? cl.ee[l] + cl.bb[l] : cl.ee[l] - cl.bb[l];
}

/// Adds factor(l) times the source spectrum to the term that equals `term` by the symmetries of d.
template <class Factor>
void add_term(std::vector<SeriesTerm>& terms, const Spectra& cl, int spin, SeriesTerm term,
              const Factor& factor) {
  const WignerIndices indices(term.m, term.n);
  term.m = indices.m;
  term.n = indices.n;
  auto same = std::find_if(terms.begin(), terms.end(), [&](const SeriesTerm& other) {
    return other.target == term.target && other.cgl_power == term.cgl_power &&
           other.cgl2_power == term.cgl2_power && other.m == term.m && other.n == term.n;
  });
  if (same == terms.end()) same = terms.insert(terms.end(), term);
  same->coefficients.resize(cl.lmax() + 1);
  for (int l = term.m; l <= cl.lmax(); ++l) {
    same->coefficients[l] +=
        indices.sign * mode_density(l) * source_spectrum(cl, term.target, spin, l) * factor(l);
  }
}

double factorial(int n) { return n > 1 ? n * factorial(n - 1) : 1; }

}  // namespace

double mode_density(int l) { return (2 * l + 1) / (4 * std::numbers::pi); }

double ladder_factor(int l, int from, int to) {
  double squared = 1;
  for (int s = std::min(from, to); s < std::max(from, to); ++s) {
    squared *= std::max(0.0, l * (l + 1.0) - s * (s + 1));
  }
  return std::sqrt(squared);
}

std::vector<SeriesTerm> series_terms(const Spectra& unlensed, const Expansion& expansion) {
  std::vector<SeriesTerm> terms;
  for (const Correlation target : {kTemperature, kPlus, kMinus, kCross}) {
    const int spin = correlation_spins(expansion.spin)[target][0];
    const int a = spin + expansion.ladder;
    const int b = correlation_spins(expansion.spin)[target][1];
    for (int order = 0; order <= expansion.order; ++order) {
      for (int n = -order; n <= order; n += 2) {
        const double scale =
            std::pow(0.25, order) / (factorial((order + n) / 2) * factorial((order - n) / 2));
        add_term(terms, unlensed, expansion.spin, {target, 0, order, a + n, b - n}, [&](int l) {
          const double x = l * (l + 1.0);
          if (!expansion.exact_at_low_l)
            return scale * std::pow(x, order) * ladder_factor(l, spin, a);
          return scale * std::pow(x, order - std::abs(n)) * ladder_factor(l, a, a + n) *
                 ladder_factor(l, b, b - n);
        });
      }
    }
    if (!expansion.exact_at_low_l) continue;
    // The part of the deflection that both points share. These cancel at high l.
    add_term(terms, unlensed, expansion.spin, {target, 1, 0, a, b},
             [&](int l) { return (a * a + b * b) / 4.0 - l * (l + 1.0) / 2; });
    for (const int n : {-1, 1}) {
      add_term(terms, unlensed, expansion.spin, {target, 1, 0, a + n, b + n},
               [&](int l) { return ladder_factor(l, a, a + n) * ladder_factor(l, b, b + n) / 4; });
    }
  }
  std::erase_if(terms, [](const SeriesTerm& term) {
    return std::ranges::all_of(term.coefficients, [](double value) { return value == 0; });
  });
  return terms;
}

}  // namespace spinlens::theory
