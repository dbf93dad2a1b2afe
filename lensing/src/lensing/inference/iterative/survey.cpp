#include "lensing/inference/iterative/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include <spinlens/lensing/theory.hpp>

#include "core/plan/row_plan.hpp"
#include "lensing/fields/sky_drawer.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

constexpr double kStartTolerance = 0.1;
constexpr double kEvenContrast = 1.001;
// That filter gives the marginalized B a hundred times its variance, and the search more still.
constexpr double kStricterMarginalization = 10;

// The spectra that the model holds. Only T, Q and U together have a use for TT and TE.
Spectra modelled_spectra(Spectra cl, const BandLimits& lmax, Stokes stokes) {
  const int last = std::max(lmax.sky, lmax.phi);
  if (cl.lmax() < last) {
    throw std::invalid_argument(
        fmt::format("cl ends at l = {}, but lmax_unlensed is {} and lmax_phi is {}. Compute the "
                    "spectra further, or lower those",
                    cl.lmax(), lmax.sky, lmax.phi));
  }
  cl.resize(last);
  for (int l = 0; l <= last; ++l) {
    if (l < 2 || l > lmax.sky) cl.tt[l] = cl.ee[l] = cl.bb[l] = cl.te[l] = 0;
    if (!stokes.has_t()) cl.tt[l] = cl.te[l] = 0;
    if (l < 1 || l > lmax.phi) cl.pp[l] = 0;
    cl.tp[l] = cl.ep[l] = 0;
    const bool is_covariance = std::min({cl.tt[l], cl.ee[l], cl.bb[l], cl.pp[l]}) >= 0 &&
                               (cl.te[l] == 0 || cl.te[l] * cl.te[l] < cl.tt[l] * cl.ee[l]);
    if (!is_covariance) {
      throw std::invalid_argument(fmt::format(
          "cl is no covariance at l = {}: a power is negative, or TE is not below sqrt(TT EE)", l));
    }
  }
  if (std::ranges::max(cl.pp) == 0) {
    throw std::invalid_argument("cl has no PP, the spectrum of the lensing potential");
  }
  return cl;
}

// The BB that lensing makes, from all that `cl` holds.
std::vector<double> lensing_bb(Spectra cl, int lmax, const Execution& execution) {
  cl.resize(std::min(cl.lmax(), lmax + theory::kLensingReach));
  std::ranges::fill(cl.bb, 0.0);
  return lensed_spectra(cl, lmax, execution).bb;
}

// A prior that allows the B of lensing would leave nothing to explain.
void refuse_lensed(const Spectra& cl, const std::vector<double>& lensing) {
  for (std::size_t l = std::max<std::size_t>(lensing.size() / 4, 2); l < lensing.size(); ++l) {
    if (!(cl.bb[l] > 0.7 * lensing[l] && cl.bb[l] < 1.4 * lensing[l])) return;
  }
  throw std::invalid_argument("cl has the B modes of lensing, but must hold the unlensed spectra");
}

// The part of the sky that lies past the model's band limits lenses too. That is noise to the
// model, and would otherwise be fitted by a false phi.
FilterOptions start_options(const IterativeOptions& options, const std::vector<double>& real,
                            const std::vector<double>& modelled) {
  FilterOptions start{options.beam_t, options.beam_p, options.noise_cl, options.lmin_b,
                      kStartTolerance};
  for (std::vector<double>* noise : {&start.noise_cl.ee, &start.noise_cl.bb}) {
    if (noise->empty()) noise->resize(real.size());
    for (std::size_t l = 2; l < std::min(noise->size(), real.size()); ++l) {
      const double beam = l < options.beam_p.size() ? options.beam_p[l] : 1;
      if ((*noise)[l] >= 0 && std::isfinite(beam))
        (*noise)[l] += beam * beam * std::max(real[l] - modelled[l], 0.0);
    }
  }
  return start;
}

// The error of a transform is white, and must stay well below the noise.
LensOptions accuracy_for(const Survey& survey) {
  double least = INFINITY;
  for (const auto field : {&TebMatrix::tt, &TebMatrix::ee}) {
    double signal = 0, modes = 0, weight = 0;
    for (int l = 2; l <= survey.lmax.sky; ++l) {
      signal += theory::mode_density(l) * survey.gains[l].prior.*field;
      modes += theory::mode_density(l);
      weight = std::max(weight, survey.gains[l].weight.*field);
    }
    least = std::min(least, std::sqrt(modes / (weight * signal)));
  }
  const double epsilon = std::sqrt(survey.tolerance) * std::clamp(0.1 * least, 1e-8, 1e-3);
  return {.epsilon = epsilon,
          .precision = epsilon >= kMinSingleEpsilon ? Precision::float32 : Precision::float64};
}

}  // namespace

BandLimits::BandLimits(int lmax, const IterativeOptions& options)
    : data(std::clamp(lmax, 0, kMaxBandLimit)),
      sky(options.lmax_unlensed.value_or(data + data / 8)),
      phi(options.lmax_phi.value_or(data + data / 8)) {
  if (lmax < 2 || sky < lmax || phi < 2 || std::max(sky, phi) >= kMaxBandLimit) {
    throw std::invalid_argument(fmt::format(
        "lmax is {}, lmax_unlensed is {} and lmax_phi is {}, but they need 2 <= lmax <= "
        "lmax_unlensed < {} and 2 <= lmax_phi < {}",
        lmax, sky, phi, kMaxBandLimit, kMaxBandLimit));
  }
  if (!(options.tolerance >= kMinIterativeTolerance && options.tolerance <= kMaxFilterTolerance)) {
    throw std::invalid_argument(fmt::format("tolerance is {}, but must lie in [{}, {}]",
                                            options.tolerance, kMinIterativeTolerance,
                                            kMaxFilterTolerance));
  }
  if (options.mean_field_draws < 0) {
    throw std::invalid_argument(
        fmt::format("mean_field_draws is {}, but must not be negative", options.mean_field_draws));
  }
}

// The sum of the three is exact to first order. The upper half of phi adds little to it.
int BandLimits::degree(double tolerance) const {
  return std::max(data + sky + (tolerance < 1e-3 ? phi : phi / 2), 2 * std::max(sky, phi) + 2);
}

Survey::Survey(const Spectra& spectra, const Geometry& grid, int data_lmax, const MapsIn& weights,
               const IterativeOptions& options, const Execution& execution)
    : lmax(data_lmax, options), tolerance(options.tolerance) {
  const Execution quiet{execution.threads, execution.cancelled};
  if (!stokes_of(weights, grid).has_p()) {
    throw std::invalid_argument(
        "the inverse variance is one map, but an iterative estimate needs Q and U, or T, Q and U");
  }
  cl = modelled_spectra(spectra, lmax, stokes_of(weights, grid));
  const std::vector<double> real_bb = lensing_bb(spectra, lmax.data, quiet);
  refuse_lensed(cl, real_bb);
  Spectra lensed_cl = lensed_spectra(cl, lmax.data, quiet);
  for (const auto power : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
    for (double& value : lensed_cl.*power) value = std::max(value, 0.0);
  }
  filter.emplace(lensed_cl, grid, lmax.data, weights,
                 start_options(options, real_bb, lensing_bb(cl, lmax.data, quiet)), execution);
  describe_data(lensed_cl);

  const ObservedPixels& pixels = filter->pixels();
  accuracy_ = accuracy_for(*this);
  plan_ = pixels.plan(accuracy_.epsilon / 2, accuracy_.precision);
  plan_.pass.factors = make_kept_factors();
  if (stokes().has_t()) {
    const auto weigh = [&](const PixelValues& values, PixelValues& weighted) {
      pixels.divide_by_noise(values, weighted, quiet);
    };
    dipole_.emplace(pixels, pixels.spinors(quiet), weigh, quiet);
  }
  is_even = pixels.is_even_full_sky(kEvenContrast);
  is_diagonal = is_even && quadrature_error(quiet) < 0.1 * std::sqrt(tolerance);
  rings = quadrature(pixels.colatitudes(), quiet);
}

void Survey::describe_data(const Spectra& lensed_cl) {
  const FilterModel& model = filter->model();
  const auto& [t, q, u] = filter->pixels().depths();
  const double p = (q.mean + u.mean) / 2;
  data.resize(lmax.sky + 1);
  for (int l = 2; l <= lmax.data; ++l) {
    data[l] = {model.beams[l], model.noise[l], {.tt = t.mean, .ee = p, .bb = p}};
    if (l < model.lmin_b) data[l].noise.bb *= kStricterMarginalization;
  }
  gains = gains_of(cl, data);
  lensed_gains = gains_of(lensed_cl, data);
  if (std::ranges::none_of(gains, [](const Gains& own) { return own.weight.ee > 0; })) {
    throw std::invalid_argument("the beam is zero at every multipole");
  }
}

// How far Y^T N^-1 Y is from its diagonal, for white noise.
double Survey::quadrature_error(const Execution& execution) const {
  TebAlm white(stokes(), lmax.data), weighted(stokes(), lmax.data);
  const AlmSource draw = gaussian_field({}, Stream::e, std::vector(lmax.data + 1, 1.0));
  for (int m = 0; m <= lmax.data; ++m) draw(m, {&white.e(m, m), lmax.data + 1UL - m});
  for (int m = 0; m < 2; ++m) white.e(m, m) = white.e(1, m) = 0;
  weigh(nullptr, white, weighted, execution);
  const auto square = [&](int, const Mode& given, const Mode& back) {
    const Mode error = 1 / data[2].depth.ee * back - given;
    return error.dot(error);
  };
  return std::sqrt(for_each_mode(lmax.data, execution, square, white, weighted)) / lmax.data;
}

double Survey::sky_fraction() const {
  return filter->pixels().depths()[1].area / (4 * std::numbers::pi);
}

double Survey::modes() const {
  return stokes().count * sky_fraction() * (lmax.data + 1.0) * (lmax.data + 1.0);
}

double Survey::weigh(const PixelValues* values, const TebAlm& y, TebAlm& weighted,
                     const Execution& execution) const {
  const ObservedPixels& pixels = filter->pixels();
  double chi_square = 0;
  room_.use([&](Room& room) {
    room.residual.reset(pixels.variance().size());
    const auto take = [&](std::int64_t i, double model) {
      room.residual[i] = values != nullptr ? (*values)[i] - model : model;
    };
    pixels.synthesize(room.tables.planned(plan_), sources_of(y.in().views), take, execution);
    pixels.divide_by_noise(room.residual, room.weighted, execution);
    if (dipole_) dipole_->subtract(room.residual, room.weighted, execution);
    chi_square = sum_in_stretches(std::ssize(room.residual), execution, [&](auto first, auto end) {
      return std::inner_product(&room.residual[first], room.residual.begin() + end,
                                &room.weighted[first], 0.0);
    });
    pixels.adjoint(room.tables, room.weighted, sinks_of(weighted.out().views), execution);
  });
  return chi_square;
}

std::unique_ptr<DeflectedGrid> Survey::quadrature(Colatitudes band,
                                                  const Execution& execution) const {
  // In units of the data's finest angle. The margin holds the beam, and the ringing of the band
  // limit, which falls slowly.
  const double margin = std::max(2.4 / std::sqrt(tolerance), 24.0), fade = 40;
  const auto strongest = std::ranges::max_element(
      data, {}, [](const DataDegree& own) { return std::abs(own.beam.ee); });
  int half_width = lmax.data;
  while (std::abs(data[half_width].beam.ee) < std::abs(strongest->beam.ee) / 2) --half_width;
  const double finest = 1.0 / std::min(lmax.data, 2 * half_width);

  const Rings all = quadrature_rings(lmax.degree(tolerance));
  Rings kept;
  for (std::size_t r = 0; r < all.theta.size(); ++r) {
    const double beyond = std::max(band.low - all.theta[r], all.theta[r] - band.high) / finest;
    const double x = std::min(1 - (beyond - margin) / fade, 1.0);
    if (x <= 0) continue;
    kept.theta.push_back(all.theta[r]);
    kept.nphi.push_back(all.nphi[r]);
    kept.weights.push_back(all.weights[r] * x * x * x * (10 + x * (6 * x - 15)));
  }
  return std::make_unique<DeflectedGrid>(AlmIn(), AlmIn(), std::move(kept), accuracy_, Meter(),
                                         execution);
}

}  // namespace spinlens
