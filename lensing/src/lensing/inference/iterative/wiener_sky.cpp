#include "lensing/inference/iterative/wiener_sky.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace spinlens {
namespace {

// The share of its step that the inpainting takes. The spectrum of a magnified region is off by a
// factor of up to two or so, where a whole step would overshoot.
constexpr double kInpaintingShare = 0.7;

}  // namespace

WienerSky::WienerSky(const Survey& survey, PixelValues data, const Execution& execution)
    : survey_(survey), execution_{execution.threads, execution.cancelled}, data_(std::move(data)) {
  const Stokes stokes = survey.stokes();
  PixelValues used(data_.size());
  std::ranges::copy(data_, used.begin());
  // The later ones mend little but the largest scales. T has more of those.
  const int enough = static_cast<int>((stokes.has_t() ? 10 : 4) / std::sqrt(survey.tolerance));
  weighted_ = TebAlm(stokes, survey.lmax.data);
  survey.filter->solve(std::move(used), execution, enough)
      .alms.write(std::vector(survey.lmax.data + 1, kIdentity),
                  {weighted_.t, weighted_.e, weighted_.b}, execution_);
  for (TebAlm* own : {&sky_, &lensed_, &filtered_, &residual_, &sky_step_, &lensed_step_, &room_}) {
    *own = TebAlm(stokes, survey.lmax.sky);
  }
  for (TebAlm* own : {&noise_, &noise_step_, &seen_}) *own = TebAlm(stokes, survey.lmax.data);
  const std::vector<TebMatrix>& rough_noise = survey.filter->model().noise;
  const auto start = [&](int l, const Mode& x, Mode& filtered, Mode& s, Mode& u, Mode& seen) {
    filtered = survey.data[l].beam * x;
    s = survey.lensed_gains[l].prior * filtered;
    u = rough_noise[l] * x;
    seen = survey.data[l].beam * s + u;
  };
  for_each_mode(survey.lmax.data, execution_, start, std::as_const(weighted_), filtered_, sky_,
                noise_, seen_);
  if (!survey.is_diagonal) return;
  // The model fits the data to about their noise, so two rounds undo the errors of the grid.
  for (int round = 0; round < 2; ++round) {
    survey.weigh(&data_, seen_, weighted_, execution_);
    const auto correct = [&](int l, const Mode& x, Mode& seen) {
      const TebMatrix& depth = survey.data[2].depth;
      if (l < 2) return;
      seen = seen + Mode{depth.tt > 0 ? x.t / depth.tt : 0, x.e / depth.ee, x.b / depth.bb};
    };
    each(correct, std::as_const(weighted_), seen_);
  }
  data_alm_ = std::exchange(seen_, TebAlm(stokes, survey.lmax.data));
  data_ = PixelValues();
}

void WienerSky::copy(const TebAlm& from, TebAlm& to) const {
  each([](int, const Mode& given, Mode& own) { own = given; }, from, to);
}

void WienerSky::lens(const TebAlm& from, TebAlm& to, const DeflectedGrid::Weigh& weigh) {
  if (rings_ == nullptr) return copy(from, to);
  rings_->lens_alm(from.in(), true, to.out(), execution_, weigh);
  operations_ += static_cast<int>(from.in().spins.size());
}

void WienerSky::adjoint(const TebAlm& from, TebAlm& to, const DeflectedGrid::Weigh& weigh) {
  if (rings_ == nullptr) return copy(from, to);
  const auto by_weights = [&](const MapStream& maps) {
    return weighted(weigh ? weigh(maps) : maps, ring_weights(rings_->pixels().geometry()));
  };
  rings_->adjoint_alm(from.in(), by_weights, true, to.out(), execution_);
  operations_ += static_cast<int>(from.in().spins.size());
}

DeflectedGrid::Weigh WienerSky::by_jacobian() const {
  return [this](const MapStream& maps) {
    return multiplied(maps, rings_->jacobian(execution_)->map());
  };
}

void WienerSky::contract(const TebAlm& sky, const TebAlm& weighted, Alm& result) {
  const Derivative derivative(sky.in(), false);
  (rings_ != nullptr ? *rings_ : *survey_.rings)
      .vjp_alm(derivative, weighted.in(), result, execution_);
  operations_ += static_cast<int>(derivative.spins().size());
}

void WienerSky::quadratic_estimate(Alm& estimate) {
  Alm b = std::exchange(sky_.b, Alm());
  contract(sky_, filtered_, estimate);
  sky_.b = std::move(b);
}

double WienerSky::weigh(bool is_residual, TebAlm& weighted) {
  if (!survey_.is_diagonal) {
    return survey_.weigh(is_residual ? &data_ : nullptr, seen_, weighted, execution_);
  }
  const auto by_depth = [&](int l, const Mode& data, const Mode& seen, Mode& x) {
    const Mode own = is_residual ? data - seen : seen;
    x = survey_.data[l].depth * own;
    return x.dot(own);
  };
  return each(by_depth, std::as_const(data_alm_), std::as_const(seen_), weighted);
}

// The noise u is eliminated as if the sky were even. That is a block factorization, whose lensings
// are those that a step needs anyway.
double WienerSky::precondition() {
  const std::vector<Gains>& gains = current_gains();
  const auto eliminate = [&](int l, const Mode& x, const Mode& u, Mode& filtered) {
    const Mode residual = x - gains[l].per_noise * u, step = gains[l].noise_solve * residual;
    filtered = survey_.data[l].beam * (x - survey_.data[l].depth * step);
    return residual.dot(step);
  };
  const double of_noise =
      each(eliminate, std::as_const(weighted_), std::as_const(noise_), filtered_);
  adjoint(filtered_, residual_);
  const auto with_prior = [&](int l, const Mode& s, Mode& residual) {
    residual = residual - gains[l].per_prior * s;
    return residual.dot(gains[l].sky_solve * residual);
  };
  return of_noise + each(with_prior, std::as_const(sky_), residual_);
}

WienerSky::Fit WienerSky::improve(double goal, int most) {
  const std::vector<Gains>& gains = current_gains();
  const std::vector<DataDegree>& data = survey_.data;
  const auto prior_cost = [&](int l, const Mode& s, const Mode& u) {
    return s.dot(gains[l].per_prior * s) + u.dot(gains[l].per_noise * u);
  };
  lens(sky_, lensed_);
  const auto observe = [&](int l, const Mode& s, const Mode& f, const Mode& u, Mode& seen) {
    seen = data[l].beam * f + u;
    return prior_cost(l, s, u);
  };
  double cost =
      each(observe, std::as_const(sky_), std::as_const(lensed_), std::as_const(noise_), seen_);
  cost += weigh(true, weighted_);

  double size = precondition(), keep = 0;
  for (int step = 0; step < most && size > 0 && (step == 0 || size > 2 * goal); ++step) {
    const auto solve = [&](int l, Mode& z, Mode& direction) {
      z = gains[l].sky_solve * z;
      direction = z + keep * direction;
    };
    each(solve, residual_, sky_step_);
    lens(residual_, room_);
    const auto direct = [&](int l, const Mode& lensed_z, const Mode& x, const Mode& u,
                            const Mode& ds, Mode& df, Mode& du, Mode& seen) {
      const Mode left = x - gains[l].per_noise * u - data[l].depth * (data[l].beam * lensed_z);
      df = lensed_z + keep * df;
      du = gains[l].noise_solve * left + keep * du;
      seen = data[l].beam * df + du;
      return prior_cost(l, ds, du);
    };
    double curvature =
        each(direct, std::as_const(room_), std::as_const(weighted_), std::as_const(noise_),
             std::as_const(sky_step_), lensed_step_, noise_step_, seen_);
    curvature += weigh(false, seen_);
    const double length = size / curvature;
    const auto advance = [&](int, const Mode& ds, const Mode& df, const Mode& du, const Mode& dx,
                             Mode& s, Mode& f, Mode& u, Mode& x) {
      s = s + length * ds;
      f = f + length * df;
      u = u + length * du;
      x = x - length * dx;
    };
    each(advance, std::as_const(sky_step_), std::as_const(lensed_step_), std::as_const(noise_step_),
         std::as_const(seen_), sky_, lensed_, noise_, weighted_);
    cost -= length * size;
    const double before = std::exchange(size, precondition());
    keep = size / before;
  }
  return {cost / 2, size / 2};
}

void WienerSky::start_lensing() {
  // The rings of a band fade out, and so must the lensed sky that they are to match.
  if (!survey_.is_even) rings_ = survey_.rings.get();
  lens(sky_, lensed_);
  const auto unlens = [&](int l, Mode& s) {
    s = survey_.gains[l].prior * (survey_.lensed_gains[l].per_prior * s);
  };
  each(unlens, sky_);
  if (std::ranges::max(survey_.cl.bb) > 0) return;
  for (TebAlm* unlensed : {&sky_, &residual_, &sky_step_}) unlensed->b = Alm();
}

void WienerSky::lens_by(const DeflectedGrid& rings) {
  if (rings_ == nullptr) start_lensing();
  rings_ = &rings;
  // Only the change is delensed, so the errors of that vanish as phi converges.
  lens(sky_, room_);
  each([](int, const Mode& f, Mode& now) { now = f - now; }, std::as_const(lensed_), room_);
  adjoint(room_, residual_, by_jacobian());
  each([&](int l, const Mode& change, Mode& s) { s = s + survey_.gains[l].sky_gain * change; },
       std::as_const(residual_), sky_);
}

// The weighted data are far more sensitive to the error of s than s / C is. So where the signal
// dominates, they are corrected by the residual, which is the difference of the two. That is done
// after lensing, since the data's band limit is sharp only there. For T the weighted data cancel
// exactly in that difference, and are left out of its lensing.
void WienerSky::gradient(Alm& result) {
  const std::vector<Gains>& gains = current_gains();
  const auto choose = [&](int l, const Mode& s, Mode& residual) {
    residual.t = -(gains[l].per_prior * s).t;
    residual.b *= gains[l].sky_gain.bb;
  };
  each(choose, std::as_const(sky_), residual_);
  lens(residual_, room_, by_jacobian());
  const auto correct = [&](int l, Mode residual, Mode& filtered, Mode& f) {
    residual.t += filtered.t;
    filtered = filtered - gains[l].lensed_gain * residual;
    f = f + kInpaintingShare * (gains[l].inpainting * residual);
  };
  each(correct, std::as_const(room_), filtered_, lensed_);
  contract(sky_, filtered_, result);
}

}  // namespace spinlens
