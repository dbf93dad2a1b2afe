// The gradient is quadratic in the data, and the sky and the noise are independent. So its mean is
// the sum of the means for either alone. That leaves out their product, which in deep polarization
// has nearly all of the variance. In T the sky's own square has it, and that is cancelled by the
// gradient of the same sky on an even survey, whose mean is zero.

#include "lensing/inference/iterative/mean_field.hpp"

#include <algorithm>
#include <cmath>

#include "lensing/fields/sky_drawer.hpp"
#include "lensing/inference/iterative/wiener_sky.hpp"

namespace spinlens {
namespace {

// No channel or split can have this name, so the draws are its own.
constexpr std::string_view kIterativeDraws = "iterative mean field";
constexpr int kMostDrawSteps = 20;
constexpr double kSlackPerMode = 1e-4;

// covariance(l) may be singular.
template <class Covariance>
TebAlm gaussian_teb(const Survey& survey, const DrawKey& key, const std::array<Stream, 3>& streams,
                    const Covariance& covariance, const Execution& execution) {
  const int lmax = survey.lmax.data;
  TebAlm teb(survey.stokes(), lmax);
  const std::array fields{&teb.t, &teb.e, &teb.b};
  parallel_for(lmax + 1, execution, [&](std::int64_t order, int) {
    const int m = static_cast<int>(order);
    for (int i = 0; i < 3; ++i) {
      if (fields[i]->empty()) continue;
      mode_gaussians(key, streams[i], m, m, {&(*fields[i])(m, m), lmax + 1UL - m});
    }
  });
  std::vector<TebMatrix> roots;
  for (int l = 0; l <= lmax; ++l) roots.push_back(cholesky_factor(covariance(l)));
  for_each_mode(
      lmax, execution, [&](int l, Mode& mode) { mode = roots[l] * mode; }, teb);
  return teb;
}

// Adds the synthesis of the fields to the values, where those have weight.
void observe(const Survey& survey, const TebAlm& fields, PixelValues& values,
             const Execution& execution) {
  const ObservedPixels& pixels = survey.filter->pixels();
  Tables tables(pixels.plan(1e-9, Precision::float64));
  const auto take = [&](std::int64_t i, double value) {
    values[i] = pixels.variance()[i] > 0 ? values[i] + value : 0;
  };
  pixels.synthesize(tables, sources_of(fields.in().views), take, execution);
}

PixelValues sky_data(const Survey& survey, const TebAlm& sky, const Execution& execution) {
  TebAlm beamed(survey.stokes(), survey.lmax.data);
  const auto beam = [&](int l, const Mode& s, Mode& seen) { seen = survey.data[l].beam * s; };
  for_each_mode(survey.lmax.data, execution, beam, sky, beamed);
  PixelValues values(survey.filter->pixels().variance().size());
  std::ranges::fill(values, 0.0);
  observe(survey, beamed, values, execution);
  return values;
}

PixelValues noise_data(const Survey& survey, const DrawKey& key, const Execution& execution) {
  const PixelValues& variance = survey.filter->pixels().variance();
  Buffer<Complex> units(variance.size() / 2 + 1);
  unit_gaussians(key, Stream::noise_p, 0, units);
  PixelValues values(variance.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] =
        std::sqrt(2 * variance[i]) * (i % 2 == 0 ? units[i / 2].real() : units[i / 2].imag());
  }
  // The variance that marginalizes B is no real noise.
  const auto covariance = [&](int l) {
    TebMatrix noise = survey.data[l].noise;
    if (l < survey.filter->model().lmin_b) noise.bb = 0;
    return noise;
  };
  const TebAlm isotropic = gaussian_teb(
      survey, key, {Stream::noise_field_t, Stream::noise_field_e, Stream::noise_field_b},
      covariance, execution);
  observe(survey, isotropic, values, execution);
  return values;
}

// The gradient that a sky without noise gives on an even survey of the mean depth.
void even_gradient(const Survey& survey, const DeflectedGrid& sphere, TebAlm sky, Alm& gradient,
                   const Execution& execution) {
  TebAlm filtered(survey.stokes(), survey.lmax.data);
  const auto solve = [&](int l, Mode& s, Mode& x) {
    const Gains& gains = survey.gains[l];
    x = (kIdentity + gains.weight * gains.prior).inverse() * (gains.weight * s);
    s = gains.prior * x;
  };
  for_each_mode(survey.lmax.data, execution, solve, sky, filtered);
  sphere.vjp_alm(Derivative(sky.in(), false), filtered.in(), gradient, execution);
}

}  // namespace

Alm mean_field(const Survey& survey, const FootprintWindow* footprint, int draws,
               std::uint64_t seed, const Execution& execution) {
  const Execution quiet{execution.threads, execution.cancelled};
  const int lmax = survey.lmax.phi, noises = std::max(draws / 2, 1);
  const int skies = std::max(draws - noises, 1);
  Alm mean(lmax), even_mean(lmax), gradient(lmax);
  const auto add = [&](double share, Alm& sum) {
    for_each_mode(
        lmax, quiet, [&](int, Complex g, Complex& own) { own += share * g; },
        std::as_const(gradient), sum);
  };
  const auto solve = [&](PixelValues data, int done) {
    const double each = 1.0 / (skies + noises);
    WienerSky wiener(survey, std::move(data), stage(execution, done * each, (done + 1) * each));
    // The fading of a band's rings is part of the model, and has a mean field of its own.
    wiener.lens_by(*survey.rings);
    wiener.improve(kSlackPerMode * survey.modes(), kMostDrawSteps);
    wiener.gradient(gradient);
  };
  for (int draw = 0; draw < noises; ++draw) {
    solve(noise_data(survey, named_key({seed, draw}, kIterativeDraws), quiet), draw);
    add(1.0 / noises, mean);
  }
  const auto sphere = footprint != nullptr ? survey.quadrature({}, quiet) : nullptr;
  for (int draw = 0; draw < skies; ++draw) {
    TebAlm sky = gaussian_teb(
        survey, named_key({seed, draw}, kIterativeDraws), {Stream::t, Stream::e, Stream::b},
        [&](int l) { return survey.gains[l].prior; }, quiet);
    solve(sky_data(survey, sky, quiet), noises + draw);
    add(1.0 / skies, mean);
    if (!sphere) continue;
    even_gradient(survey, *sphere, std::move(sky), gradient, quiet);
    add(1.0 / skies, even_mean);
  }
  if (footprint == nullptr) return mean;
  // The gradient in the convergence is the one that is local.
  std::vector<double> laplacian(lmax + 1), inverse(lmax + 1);
  for (int l = 1; l <= lmax; ++l) inverse[l] = 1 / (laplacian[l] = l * (l + 1.0));
  footprint->apply(even_mean, inverse, laplacian, gradient, quiet);
  add(-1, mean);
  return mean;
}

}  // namespace spinlens
