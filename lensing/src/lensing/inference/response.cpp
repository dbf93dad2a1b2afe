// Before its analysis an estimator is the field of spin 1
//
//     g = -sum over s = 0, 2, -2 of c_s plain_(-s) eth weighted_s,     c_0 = 1, c_2 = c_-2 = 1 / 2.
//
// For Gaussian data, the correlation function of two such fields is a sum of products of the legs'
// own correlation functions. N0 is the covariance of the estimator with itself. The response is
// its covariance with the estimator whose legs are S^-1 X and C S^-1 X, where S is the covariance
// of the data X, which cancels.

#include "lensing/inference/response.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "lensing/theory/series.hpp"
#include "lensing/theory/wigner.hpp"

namespace spinlens {
namespace {

using theory::kAngles;
using theory::PerAngle;

// The part of T, Q + iU or Q - iU of this spin, whose spin is then raised (1), lowered (-1) or
// kept.
struct SpinLeg {
  int spin;
  int ladder = 0;

  [[nodiscard]] double factor(int l) const {
    return (ladder < 0 ? -1 : 1) * theory::ladder_factor(l, spin, spin + ladder);
  }
};

double spin_covariance(const TebMatrix& cl, int first, int second) {
  if (first == 0) return second == 0 ? cl.tt : -cl.te;
  if (second == 0) return -cl.et;
  return first == second ? cl.ee + cl.bb : cl.ee - cl.bb;
}

// The covariance at degree l of two legs, without the factors of their ladders.
using LegCovariance = std::function<double(int l, SpinLeg first, SpinLeg second)>;

// Each is of a leg of one estimator with a leg of another.
struct LegCovariances {
  LegCovariance plain_plain, weighted_weighted, plain_weighted, weighted_plain;
};

LegCovariance covariance_of(std::vector<TebMatrix> cl) {
  return [cl = std::move(cl)](int l, SpinLeg first, SpinLeg second) {
    return spin_covariance(cl[l], first.spin, second.spin);
  };
}

// That of a filtered field with a derivative of the sky. The spins of the two lie further apart
// for one ladder than for the other, and lensing smooths the two cases differently.
LegCovariance with_derivative(std::vector<TebMatrix> filter, const Spectra& raised,
                              const Spectra& lowered) {
  return [filter = std::move(filter), &raised, &lowered](int l, SpinLeg first, SpinLeg second) {
    double sum = 0;
    for (const int spin : {0, 2, -2}) {
      const bool is_raised = second.ladder * (second.spin != 0 ? second.spin : -spin) > 0;
      sum += (spin == 0 ? 1 : 0.5) * spin_covariance(filter[l], first.spin, spin) *
             spin_covariance(covariance_at(is_raised ? raised : lowered, l), spin, second.spin);
    }
    return sum;
  };
}

// Correlation functions, each kept once, and summed together where they share a Wigner function.
class CorrelationSet {
 public:
  struct Entry {
    int index;
    double sign;
  };

  explicit CorrelationSet(int lmax) : lmax_(lmax) {}

  // Nothing if the function is zero.
  std::optional<Entry> add(const LegCovariance& cl, SpinLeg first, SpinLeg second) {
    const theory::WignerIndices indices(first.spin + first.ladder, second.spin + second.ladder);
    std::vector<double> terms(lmax_ + 1);
    for (int l = indices.m; l <= lmax_; ++l) {
      terms[l] =
          first.factor(l) * second.factor(l) * theory::mode_density(l) * cl(l, first, second);
    }
    const auto lead = std::find_if(terms.begin(), terms.end(), [](double v) { return v != 0; });
    if (lead == terms.end()) return std::nullopt;
    const double sign = std::copysign(1.0, *lead);
    for (double& term : terms) term *= sign;
    const std::pair key(indices.m, indices.n);
    auto& sums = groups_.try_emplace(key, Group{{key.first, key.second, lmax_}}).first->second.sums;
    const auto [place, is_new] = sums.try_emplace(std::move(terms), count_);
    count_ += is_new ? 1 : 0;
    return Entry{place->second, sign * indices.sign};
  }

  std::vector<PerAngle> operator()(const PerAngle& cos_beta) const {
    std::vector<PerAngle> values(count_);
    std::vector<PerAngle> d(lmax_ + 1);
    for (const auto& [key, group] : groups_) {
      group.d.sweep(cos_beta, [&](int l, const PerAngle& at_l) { d[l] = at_l; });
      for (const auto& [terms, index] : group.sums) {
        PerAngle sum{};
        for (int l = key.first; l <= lmax_; ++l) {
          for (int i = 0; i < kAngles; ++i) sum[i] += terms[l] * d[l][i];
        }
        values[index] = sum;
      }
    }
    return values;
  }

 private:
  struct Group {
    theory::WignerD d;
    std::map<std::vector<double>, int> sums;
  };

  int lmax_;
  std::map<std::pair<int, int>, Group> groups_;
  int count_ = 0;
};

struct CorrelationProduct {
  int first, second;
  double factor;
};

// The terms of the correlation of g with the conjugate of g (ladder 1), or with g (ladder -1).
std::vector<CorrelationProduct> wick_terms(const LegCovariances& cl, int ladder,
                                           CorrelationSet& functions) {
  std::vector<CorrelationProduct> terms;
  for (const int s : {0, 2, -2}) {
    for (const int t : {0, 2, -2}) {
      const auto add = [&](const auto& a, const auto& b) {
        if (!a || !b) return;
        const double share = (s == 0 ? 1 : 0.5) * (t == 0 ? 1 : 0.5);
        terms.push_back({a->index, b->index, share * a->sign * b->sign});
      };
      add(functions.add(cl.plain_plain, {-s}, {-t}),
          functions.add(cl.weighted_weighted, {s, 1}, {t, ladder}));
      add(functions.add(cl.plain_weighted, {-s}, {t, ladder}),
          functions.add(cl.weighted_plain, {s, 1}, {-t}));
    }
  }
  return terms;
}

// The cross spectra of two estimators before their norms. They are zero where their terms cancel to
// within rounding.
PotentialSpectra estimator_covariance(const LegCovariances& cl, const EstimatorShape& shape,
                                      const Execution& execution) {
  CorrelationSet functions(shape.lmax);
  const std::array terms{wick_terms(cl, 1, functions), wick_terms(cl, -1, functions)};
  // The two correlations, and the magnitude of their terms, whose integral bounds the rounding.
  const auto correlations = [&](const PerAngle& cos_beta) {
    const std::vector<PerAngle> values = functions(cos_beta);
    std::vector<PerAngle> xi(3);
    for (int k = 0; k < 2; ++k) {
      for (const auto& [first, second, factor] : terms[k]) {
        for (int i = 0; i < kAngles; ++i) {
          const double term = factor * values[first][i] * values[second][i];
          xi[k][i] += term;
          xi[2][i] += std::abs(term);
        }
      }
    }
    return xi;
  };
  const int last = std::min(shape.lmax_phi, 2 * shape.lmax);
  const std::vector<theory::WignerD> kernels{{1, 1, last}, {1, -1, last}, {0, 0, 0}};
  const int blocks = (shape.lmax + last / 2) / kAngles + 1;
  const auto transforms = theory::wigner_transforms(correlations, kernels, blocks, execution);

  const std::vector<double> zeros(shape.lmax_phi + 1);
  PotentialSpectra spectra{zeros, zeros};
  const double rounding = 1e-14 * transforms[2][0];
  for (int l = 1; l <= last; ++l) {
    const double phi = transforms[0][l] - transforms[1][l];
    const double curl = transforms[0][l] + transforms[1][l];
    const double scale = 0.5 * l * (l + 1);
    spectra.phi[l] = std::abs(phi) > rounding ? scale * phi : 0;
    spectra.curl[l] = std::abs(curl) > rounding ? scale * curl : 0;
  }
  return spectra;
}

// The covariance of the fields that are used. The others may be infinite.
TebMatrix used_covariance(const Legs& legs, const Spectra& cl, int l) {
  const TebMatrix& used = legs.inverse_power[l];
  const TebMatrix all = covariance_at(cl, l);
  const double te = used.tt > 0 && used.ee > 0 ? all.te : 0;
  return {used.tt > 0 ? all.tt : 0, te, te, used.ee > 0 ? all.ee : 0, used.bb > 0 ? all.bb : 0};
}

}  // namespace

PotentialSpectra estimator_norm(const Legs& legs, const Spectra& raised, const Spectra& lowered,
                                const Execution& execution) {
  const EstimatorShape& shape = legs.shape;
  std::vector<TebMatrix> plain, weighted;
  for (int l = 0; l <= shape.lmax; ++l) {
    plain.push_back(legs.plain[l] * legs.inverse_power[l]);
    weighted.push_back(legs.weighted[l] * legs.inverse_power[l]);
  }
  const LegCovariances covariances{covariance_of(plain), with_derivative(weighted, raised, lowered),
                                   with_derivative(plain, raised, lowered),
                                   covariance_of(weighted)};
  PotentialSpectra norm = estimator_covariance(covariances, shape, execution);

  const auto invert = [](std::vector<double>& response, const std::vector<bool>& responds) {
    for (int l = 0; l < std::ssize(response); ++l) {
      response[l] = responds[l] && response[l] > 0 ? 1 / response[l] : 0;
    }
  };
  const auto responds = degrees_with_triangles(legs);
  invert(norm.phi, responds.phi);
  invert(norm.curl, responds.curl);
  return norm;
}

PotentialSpectra estimator_n0(const Legs& legs, const PotentialSpectra& norm, const Spectra& data,
                              const Execution& execution) {
  const auto between = [&](const std::vector<TebMatrix>& first,
                           const std::vector<TebMatrix>& second) {
    std::vector<TebMatrix> cl;
    for (int l = 0; l <= legs.shape.lmax; ++l) {
      const TebMatrix filtered =
          legs.inverse_power[l] * used_covariance(legs, data, l) * legs.inverse_power[l];
      cl.push_back(first[l] * filtered * second[l].transposed());
    }
    return covariance_of(std::move(cl));
  };
  const LegCovariances covariances{
      between(legs.plain, legs.plain), between(legs.weighted, legs.weighted),
      between(legs.plain, legs.weighted), between(legs.weighted, legs.plain)};
  PotentialSpectra n0 = estimator_covariance(covariances, legs.shape, execution);
  for (int l = 0; l <= legs.shape.lmax_phi; ++l) {
    n0.phi[l] = norm.phi[l] != 0 ? n0.phi[l] * norm.phi[l] * norm.phi[l] : 0;
    n0.curl[l] = norm.curl[l] != 0 ? n0.curl[l] * norm.curl[l] * norm.curl[l] : 0;
  }
  return n0;
}

}  // namespace spinlens
