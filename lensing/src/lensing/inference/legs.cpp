#include "lensing/inference/legs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>

namespace spinlens {
namespace {

std::string_view estimator_name(Estimator estimator) {
  return kEstimatorNames.at(static_cast<std::size_t>(estimator));
}

enum class Role { weight, total };

// A weight, or one over a total, within the estimator's range. It is zero outside it, and where the
// spectrum is unused.
std::vector<double> filter_of(const EstimatorShape& shape, Role role, const char* owner, bool used,
                              std::string_view name, const std::vector<double>& cl) {
  std::vector<double> values(shape.lmax + 1);
  if (!used) return values;
  if (std::ssize(cl) <= shape.lmax) {
    throw std::invalid_argument(fmt::format("the {} of {} ends at l = {}, but lmax is {}", name,
                                            owner, std::ssize(cl) - 1, shape.lmax));
  }
  const bool is_total = role == Role::total;
  for (int l = std::max(shape.lmin, name == "TT" ? 0 : 2); l <= shape.lmax; ++l) {
    values[l] = is_total ? 1 / cl[l] : cl[l];
    if (!std::isfinite(values[l]) || (is_total && cl[l] < 0)) {
      throw std::invalid_argument(fmt::format(
          "the {} of {} is {} at l = {}, but the estimator {} needs it {} from lmin to lmax", name,
          owner, cl[l], l, estimator_name(shape.estimator), is_total ? "positive" : "finite"));
    }
  }
  const bool may_vanish = is_total || (shape.estimator >= Estimator::mv && name == "TE");
  if (!may_vanish && std::ranges::all_of(values, [](double value) { return value == 0; })) {
    throw std::invalid_argument(
        fmt::format("{} has no {} between l = {} and {}, but the estimator {} needs it", owner,
                    name, shape.lmin, shape.lmax, estimator_name(shape.estimator)));
  }
  return values;
}

// Turns one over TT and EE into the inverse of their covariance.
void correlate(TebMatrix& inverse, int l, const Spectra& total_cl) {
  const double te = covariance_at(total_cl, l).te;
  const double rest = 1 - te * inverse.tt * (te * inverse.ee);
  if (!(rest > 0)) {
    throw std::invalid_argument(fmt::format(
        "the data's TE is {} at l = {}, but gmv needs it below sqrt(TT EE) of total_cl", te, l));
  }
  inverse.te = inverse.et = -te * inverse.tt * inverse.ee / rest;
  inverse.tt /= rest;
  inverse.ee /= rest;
}

}  // namespace

EstimatorShape::EstimatorShape(const Reconstruction& options, int default_lmax)
    : estimator(options.estimator),
      lmin(options.lmin),
      lmax(options.lmax.value_or(default_lmax)),
      lmax_phi(options.last_estimate(default_lmax)),
      tt(estimator == Estimator::tt || estimator >= Estimator::mv),
      te(estimator == Estimator::te || estimator >= Estimator::mv),
      tb(estimator == Estimator::tb || estimator >= Estimator::mv),
      ee(estimator == Estimator::ee || estimator >= Estimator::p),
      eb(estimator >= Estimator::eb) {
  if (lmin < 0 || lmax < std::max(lmin, 2) || lmax > kMaxBandLimit) {
    throw std::invalid_argument(fmt::format(
        "the estimator's lmin is {} and its lmax is {}, but they need 0 <= lmin <= lmax and "
        "2 <= lmax <= {}",
        lmin, lmax, kMaxBandLimit));
  }
  if (lmax_phi < 1 || lmax_phi > kMaxBandLimit) {
    throw std::invalid_argument(
        fmt::format("lmax_phi is {}, but must lie in [1, {}]", lmax_phi, kMaxBandLimit));
  }
}

Legs::Legs(const EstimatorShape& estimator, const Spectra& cl, const Spectra& total_cl,
           const char* cl_name)
    : shape(estimator) {
  const auto weights = std::bind_front(filter_of, shape, Role::weight, cl_name);
  const auto tt = weights(shape.tt, "TT", cl.tt);
  const auto te = weights(shape.te || shape.tb, "TE", cl.te);
  const auto ee = weights(shape.ee || shape.eb, "EE", cl.ee);
  const auto inverses = std::bind_front(filter_of, shape, Role::total, "total_cl");
  const auto per_t = inverses(shape.tt || shape.te || shape.tb, "TT", total_cl.tt);
  const auto per_e = inverses(shape.te || shape.ee || shape.eb, "EE", total_cl.ee);
  const auto per_b = inverses(shape.tb || shape.eb, "BB", total_cl.bb);
  for (int l = 0; l <= shape.lmax; ++l) {
    const auto one_if = [](bool used) { return used ? 1.0 : 0.0; };
    const TebMatrix kept{
        .tt = one_if(per_t[l] > 0), .ee = one_if(per_e[l] > 0), .bb = one_if(per_b[l] > 0)};
    inverse_power.push_back({.tt = per_t[l], .ee = per_e[l], .bb = per_b[l]});
    if (shape.estimator == Estimator::gmv && per_t[l] > 0 && per_e[l] > 0) {
      correlate(inverse_power.back(), l, total_cl.te.empty() ? cl : total_cl);
    }
    plain.push_back(TebMatrix{.tt = one_if(shape.has_temperature_leg()),
                              .ee = one_if(shape.te || shape.ee),
                              .bb = 1} *
                    kept);
    weighted.push_back(TebMatrix{tt[l], shape.te ? te[l] : 0, te[l], ee[l]} * kept);
  }
}

}  // namespace spinlens
